package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

var tiny = scale{users: 250, idleTenants: 3, rounds: 1, burst: 20 * time.Millisecond}

func TestEveryOpenLDAPWorkloadGetsRightAnswers(t *testing.T) {
	var report strings.Builder
	if !run(&report, []suite{{"OpenLDAP", openLDAPWorkloads(tiny)}}, tiny) {
		t.Errorf("a workload failed:\n%s", &report)
	}
}

func TestAWrongAnswerFailsTheWorkload(t *testing.T) {
	misled := testserver.Shared(func(t testserver.TB) *site {
		d := startOpenLDAP(t, 1)
		d.people[0].id = "00000000-0000-4000-8000-000000000000"
		return d
	})
	for name, prepare := range map[string]func(*stage) contest{
		"look-up": lookUp(misled, byName, withoutGroups), "walk": walk(misled, byCursor), "group": readGroup(misled),
	} {
		err := testserver.Run(func(t testserver.TB) {
			size := tiny
			size.burst = time.Minute // The first wrong answer ends it.
			prepare(&stage{TB: t, scale: size, launch: launchBinary}).gateway()
		})
		if err == nil || !strings.Contains(err.Error(), "got ") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheBaselineMakesTheGatewaysSearches(t *testing.T) {
	d := startOpenLDAP(t, 1)
	person := d.people[0]
	explained := harness.Run(t, "", "explain", "--config", harness.ConfigFile(t, d.tenant(mainTenant, "")), "GET", byID.path(person)).Stdout
	searches := regexp.MustCompile(`filter=(\S+) attributes=(\S+)`).FindAllStringSubmatch(explained, -1)
	if len(searches) != 2 {
		t.Fatalf("want two searches in:\n%s", explained)
	}
	if want := "(&" + person.withID + d.isServed + ")"; searches[0][1] != want {
		t.Errorf("the gateway's filter is %s, and the baseline's %s", searches[0][1], want)
	}
	for i, fields := range [][]string{d.userFields, d.groupFields} {
		asked := slices.Sorted(strings.SplitSeq(searches[i][2], ","))
		if fields = slices.Sorted(slices.Values(fields)); !slices.Equal(asked, fields) {
			t.Errorf("the gateway asks for %v, and the baseline for %v", asked, fields)
		}
	}
}

func TestOneBrokenBoundMissesTheTarget(t *testing.T) {
	measured := result{ratio: 2, longestRound: 3 * time.Second, megabytes: 80}
	for goal, want := range map[target]string{
		{}: "",
		{leastRatio: 2, mostRatio: 2, mostTime: 3 * time.Second, mostMegabytes: 80}: "met",
		{leastRatio: 2.1, mostMegabytes: 150}:                                       "**MISSED**",
		{mostRatio: 1.9, mostMegabytes: 150}:                                        "**MISSED**",
		{mostRatio: 6, mostMegabytes: 79}:                                           "**MISSED**",
		{mostTime: 2 * time.Second}:                                                 "**MISSED**",
	} {
		if _, verdict := goal.judge(measured); verdict != want {
			t.Errorf("%+v: got %q, want %q", goal, verdict, want)
		}
	}
}
