package protocol_test

import (
	"net/http"
	"strconv"
	"sync"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func TestNotModifiedNeverHidesAChange(t *testing.T) {
	onEachDirectory(t, func(s site) {
		id, group := s.user(s.unique("ann@example.test")), s.group(s.unique("Team"))
		version := s.Get("/Users/" + id).Header.Get("ETag")
		s.Find("/Users", `id eq %s`, id).Has("Resources.0.meta.version", version)
		s.Get("/Users").Has("Resources.0.meta.version", version)
		if answer := s.With("If-None-Match", `W/"other", `+version).Get("/Users/" + id).Is(304); answer.Body != "" || answer.Header.Get("ETag") != version {
			s.t.Errorf("the 304 has %v and %q", answer.Header, answer.Body)
		}
		s.Patch("/Users/"+id, `{"op": "replace", "path": "active", "value": true}`).Is(200).Has("meta.version", version)

		// Neither step writes to the user's entry.
		for _, operation := range []string{
			harness.Format(`{"op": "add", "path": "members", "value": [{"value": %s}]}`, id),
			harness.Format(`{"op": "replace", "path": "displayName", "value": %s}`, s.unique("Crew")),
		} {
			s.Patch("/Groups/"+group, operation).Is(204)
			version = s.With("If-None-Match", version).Get("/Users/" + id).Is(200).Text("meta.version")
		}
	})
}

func TestOfParallelWritersWithOneVersionExactlyOneWins(t *testing.T) {
	s := openLDAP(t, "", "")
	replicas := []harness.Client{s.Client, harness.Start(t, harness.LDAPTenant("acme", s.dir, "")).Tenant("acme")}
	path := "/Users/" + s.user("ann")
	for round := range 10 {
		version := s.Get(path + "?attributes=userName").Header.Get("ETag")
		titles, statuses := make([]string, 6), make([]int, 6)
		var writers sync.WaitGroup
		for i := range statuses {
			titles[i] = strconv.Itoa(10*round + i)
			writers.Go(func() {
				answer, _ := replicas[i%2].With("If-Match", version).Try(http.MethodPatch, path, harness.PatchBody(`{"op": "replace", "path": "title", "value": %s}`, titles[i]))
				statuses[i] = answer.Status
			})
		}
		writers.Wait()
		winners := 0
		for i, status := range statuses {
			if status == http.StatusOK {
				winners++
				s.stored("ann", "title", titles[i])
			} else if status != http.StatusPreconditionFailed {
				t.Errorf("a loser got %d", status)
			}
		}
		if winners != 1 {
			t.Fatalf("the statuses are %v", statuses)
		}
	}
}

func TestAGroupsVersionGuardsItsMembers(t *testing.T) {
	s := openLDAP(t, "", "")
	const add = `{"op": "add", "path": "members", "value": [{"value": %s}]}`
	path := "/Groups/" + s.group("Team")
	first := s.Get(path).Header.Get("ETag")
	second := s.With("If-Match", first).Patch(path, add, s.user("ann")).Is(204).Header.Get("ETag")
	ben := s.user("ben")
	s.refused(s.With("If-Match", first).Patch(path, add, ben), 412, "", "")
	s.members("Team", "ann")
	s.With("If-Match", second).Patch(path, add, ben).Is(204)
	s.refused(s.With("If-Match", "*").Patch("/Groups/nobody", add, ben), 404, "", "")
}
