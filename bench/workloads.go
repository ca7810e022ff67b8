package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

// suite is one table of the report.
type suite struct {
	title     string
	workloads []workload
}

// workload is one row.
type workload struct {
	name, title, baseline string
	// prepare starts what the workload needs, and returns what is to be timed.
	prepare func(*stage) contest
	figure  figure
	target  target
}

// target holds the bounds that a workload must keep. Zero means no bound.
type target struct {
	leastRatio, mostRatio float64
	mostTime              time.Duration
	mostMegabytes         float64
}

func allSuites(size scale) []suite {
	return []suite{
		{fmt.Sprintf("OpenLDAP, %s users", thousands(size.users)), openLDAPWorkloads(size)},
		{"REST, isolation and memory", otherWorkloads(size)},
		{fmt.Sprintf("Active Directory on Samba, %s users", thousands(size.domainUsers)), domainWorkloads(size)},
	}
}

func openLDAPWorkloads(size scale) []workload {
	start := func(t testserver.TB) *site { return startOpenLDAP(t, size.users) }
	large := testserver.Shared(start)
	small := testserver.Shared(func(t testserver.TB) *site { return startOpenLDAP(t, size.users/10) })
	tenth := "the same walk of " + thousands(size.users/10)
	linear := target{mostRatio: 12, mostMegabytes: 150}
	put, inTime := "PUT "+thousands(size.users/2)+" members", target{mostTime: 10 * time.Second}
	return append(directoryWorkloads(large, start),
		workload{"linear-index", "Walk by index", tenth, walkAgainst(large, byIndex, small, byIndex), duration, linear},
		workload{"linear-cursor", "Walk by cursor", tenth, walkAgainst(large, byCursor, small, byCursor), duration, linear},
		workload{"put-group", put + " into an empty group", "", putGroup(large, nobody), duration, inTime},
		workload{"swap", put + ", half of them new", "", putGroup(large, middleHalf), duration, inTime},
	)
}

// domainWorkloads have no targets, since Samba's costs are not those of Microsoft's server.
func domainWorkloads(size scale) []workload {
	domain := testserver.Shared(func(t testserver.TB) *site { return startDomain(t, size.domainUsers) })
	workloads := slices.DeleteFunc(directoryWorkloads(domain, domain), func(w workload) bool {
		return slices.Contains([]string{"lookup-groups", "get", "patch", "walk-cursor"}, w.name)
	})
	for i, w := range workloads {
		workloads[i].name, workloads[i].target = "ad-"+w.name, target{}
	}
	return workloads
}

// directoryWorkloads leave main with the users that it had: new ones go to spare.
func directoryWorkloads(main, spare source) []workload {
	const same, fewest = "the same searches", "the fewest operations"
	near := target{leastRatio: 0.6}
	twice := target{mostRatio: 2}
	sixfold := target{mostRatio: 6, mostMegabytes: 150}
	return []workload{
		{"lookup", "`userName eq`", same, lookUp(main, byName, withoutGroups), throughput, near},
		{"lookup-groups", "`userName eq`, with `groups`", same, lookUp(main, byName, withGroups), throughput, near},
		{"get", "GET by id", same, lookUp(main, byID, withoutGroups), throughput, near},
		{"get-groups", "GET by id, with `groups`", same, lookUp(main, byID, withGroups), throughput, near},
		{"walk-index", "Walk by index", "paged `ldapsearch`", walk(main, byIndex), duration, sixfold},
		{"walk-cursor", "Walk by cursor", "paged `ldapsearch`", walk(main, byCursor), duration, sixfold},
		{"walk-groups", "Walk by index, with `groups`", "the walk without", walkAgainst(main, byIndexWithGroups, main, byIndex), duration, target{mostRatio: 2, mostMegabytes: 150}},
		{"add-member", "Add a member to the group of all", "one `ldapmodify`", addMember(main), latency, twice},
		{"read-group", "Read that group whole", "a scan of the users' ids", readGroup(main), duration, twice},
		{"patch", "PATCH one attribute", fewest, patchUser(main, withoutGroups), throughput, near},
		{"patch-groups", "PATCH one attribute, with `groups`", fewest, patchUser(main, withGroups), throughput, near},
		{"create", "Create a user", fewest, createUser(spare), throughput, near},
	}
}

func otherWorkloads(size scale) []workload {
	return []workload{
		{"rest", "`userName eq` on json-server", "the API itself", lookUpInJSONServer, throughput, target{leastRatio: 0.4}},
		{"rest-memory", "`userName eq` on the demo's in-memory API", "the API itself", lookUpInDemoAPI, throughput, target{}},
		{"frozen", "`userName eq` beside a frozen tenant", "the same, alone", besideFrozenTenant, latency, target{mostRatio: 1.5}},
		{"idle", fmt.Sprintf("%d idle tenants", size.idleTenants), "", idleTenants, latency, target{mostMegabytes: 100}},
	}
}
