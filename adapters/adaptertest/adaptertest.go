// Package adaptertest checks an adapter against all that package adapters promises.
//
//	func TestBehaviour(t *testing.T) {
//		adaptertest.Run(t, func(t *testing.T) adapters.Backend { return newBackend(t) })
//	}
//
// The backend's own description steers the suite. A check is skipped, with the
// reason, if it needs an attribute that is not listed or an operation that is
// unsupported. Groups are nested only if "Group" is among the canonical values
// of members.type.
package adaptertest

import (
	"testing"

	"github.com/scimgate/scimgate/adapters"
)

// Run runs each check as a subtest, one after another, on a backend from open.
//
// Open may return the same backend each time, and that need not be empty: a check
// gives its resources random names, minds no others, and deletes them at its end.
func Run(t *testing.T, open func(t *testing.T) adapters.Backend) {
	t.Helper()
	for _, check := range checks {
		t.Run(check.name, func(t *testing.T) { check.run(newSession(t, open(t))) })
	}
}

var checks = []struct {
	name string
	run  func(*session)
}{
	{"description", description},
	{"unsupported_operations", unsupportedOperations},
	{"unknown_ids", unknownIDs},
	{"ended_context", endedContext},

	{"minimal_user", minimalUser},
	{"round_trip", roundTrip},
	{"clearing", clearing},
	{"active", active},
	{"password", password},
	{"awkward_names", awkwardNames},
	{"selections", selections},
	{"results_belong_to_the_caller", resultsBelongToTheCaller},

	{"unique_user_name", uniqueUserName},
	{"parallel_creates", parallelCreates},

	{"narrow_update", narrowUpdate},
	{"edit_error", editError},
	{"revisions", revisions},
	{"conditional_writes", conditionalWrites},
	{"parallel_conditional_writes", parallelConditionalWrites},
	{"updates_take_turns", updatesTakeTurns},
	{"delete", deletion},

	{"user_filters", userFilters},
	{"group_filters", groupFilters},
	{"search_by_ids", searchByIDs},

	{"members", members},
	{"remove_others", removeOthers},
	{"many_members", manyMembers},
	{"parallel_members", parallelMembers},
	{"unknown_member", unknownMember},
	{"nested_groups", nestedGroups},
	{"circles", circles},
	{"parallel_circle", parallelCircle},

	{"manager", manager},
	{"rename_keeps_links", renameKeepsLinks},
	{"delete_leaves_no_link", deleteLeavesNoLink},
}
