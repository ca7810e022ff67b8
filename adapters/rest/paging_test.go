package rest_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// populate adds n people, and returns their logins and ids in the API's order.
func populate(api *legacy, n int) (logins, ids []string) {
	for i := range n {
		logins = append(logins, fmt.Sprintf("u%03d", i))
		ids = append(ids, api.add("people", object{"login": logins[i], "enabled": true}))
	}
	return logins, ids
}

func TestACappedPageSizeDoesNotShortenTheList(t *testing.T) {
	for style := range pagingTables {
		for _, habits := range []habits{{paging: style, pageCap: 1}, {paging: style, pageCap: 4, total: true}} {
			if style == "none" {
				habits.pageCap = 0
			}
			api := startLegacy(t, habits)
			logins, _ := populate(api, 12)
			wantList(t, must(open(t, api.config()).find("")), logins...)
		}
	}
}

func TestAListThatCannotBeFollowedFails(t *testing.T) {
	const one = `"result": {"items": [{"id": 1, "login": "ann"}]}`
	for name, test := range map[string]struct {
		style  string
		answer http.HandlerFunc
		cause  string
	}{
		"offset ignored":    {"offset", answering(200, `{`+one+`}`), "repeats an earlier page"},
		"page ignored":      {"page", answering(200, `{"count": 9, `+one+`}`), "repeats an earlier page"},
		"cursor in a loop":  {"cursor", answering(200, `{"next": "x", `+one+`}`), "repeats an earlier page"},
		"link in a loop":    {"link", answering(200, `{`+one+`}`, "Link", `<?again>; rel=next`), "repeats an earlier page"},
		"cursor missing":    {"cursor", answering(200, `{"count": 9, `+one+`}`), "after 1 of 9"},
		"paged after all":   {"none", answering(200, `{`+one+`}`, "Link", `<?p=2>; rel="next"`), `is "none"`},
		"no array":          {"none", answering(200, `{"error": "try later"}`), "users.list_field"},
		"empty body":        {"none", answering(200, ``), "users.list_field"},
		"item without id":   {"none", answering(200, `{"result": {"items": [{"login": "ann"}]}}`), "users.id_field"},
		"endless and empty": {"cursor", endlessEmptyPages(), "empty pages"},
	} {
		t.Run(name, func(t *testing.T) {
			api := startLegacy(t, habits{paging: test.style})
			api.on("GET", test.answer)
			wantPart(t, wantFailure(t, errOf(open(t, api.config()).find("")), adapters.Unexpected, false).logged, test.cause)
		})
	}
}

func endlessEmptyPages() http.HandlerFunc {
	var pages atomic.Int64
	return func(w http.ResponseWriter, _ *http.Request) {
		reply(w, 200, object{"next": pages.Add(1), "result": object{"items": []object{}}})
	}
}

func TestTheWaysToSayThatAListIsEmpty(t *testing.T) {
	for _, answer := range []http.HandlerFunc{
		answering(204, ``), answering(200, `{"result": {"items": null}}`), answering(200, `{"count": 0}`),
		answering(200, "\uFEFF"+`{"result": {"items": []}, "next": "end"}`),
	} {
		api := startLegacy(t, habits{paging: "cursor"})
		api.on("GET", answer)
		wantList(t, must(open(t, api.config()).find("")))
	}
}

func TestAScanIsBounded(t *testing.T) {
	for _, total := range []bool{false, true} {
		api := startLegacy(t, habits{paging: "offset", pageCap: 3, total: total})
		populate(api, 30)
		g := open(t, "max_scan = 10"+api.config())
		wantPart(t, wantFailure(t, errOf(g.find(`title eq "x"`)), adapters.TooMany, false).detail, "10 records")
		if calls := len(api.takeCalls()); calls != map[bool]int{false: 4, true: 1}[total] {
			t.Errorf("made %d calls with total = %t", calls, total)
		}
		wantList(t, must(g.find(`userName eq "u029"`)), "u029")
	}
}

func TestDeletesDuringAScanHideNobodyElse(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		h := habits{paging: []string{"offset", "page", "link"}[seed%3], pageCap: 1 + random.IntN(4), total: seed%2 == 0}
		api := startLegacy(t, h)
		logins, ids := populate(api, 16)
		g := open(t, "removes_links = true"+api.config())
		gone, seen := map[string]bool{}, map[string]bool{}
		wantSuccess(t, g.Search(g.ctx, adapters.Query{Kind: scim.User, Returns: scim.Only()}, func(user scim.Resource) {
			seen[user.ID] = true
			for range random.IntN(3) {
				id := ids[random.IntN(len(ids))]
				switch {
				case gone[id]:
				case h.total: // The total shows even what others delete.
					api.edit("people", id, nil)
				default:
					wantSuccess(t, g.delete(id))
				}
				gone[id] = true
			}
		}))
		for i, id := range ids {
			if !seen[id] && !gone[id] {
				t.Errorf("seed %d, %+v: missed %s", seed, h, logins[i])
			}
		}
	}
}

func TestALookUpIsOneCall(t *testing.T) {
	api := startLegacy(t, habits{paging: "offset"})
	id := api.add("people", object{"login": "a&b=c #+%", "source": "X-1"})
	g := open(t, api.config())
	for filter, call := range map[string]string{
		`userName eq "a&b=c #+%"`:                "GET /people?login=a%26b%3Dc%20%23%2B%25&size=100&at=0",
		`not (title pr) and externalId eq "X-1"`: "GET /people?source=X-1&size=100&at=0",
		`id eq "` + id + `"`:                     "GET /people/" + id,
	} {
		wantList(t, must(g.find(filter)), "a&b=c #+%")
		wantList(t, api.takeCalls(), call)
	}
	wantList(t, must(g.find(`externalId eq "x-1"`)))
	wantList(t, api.takeCalls(), "GET /people?source=x-1&size=100&at=0")
}

func TestAFilterThatMindsCaseIsBackedByAScan(t *testing.T) {
	api := startLegacy(t, habits{})
	api.add("people", object{"login": "Ann"})
	wantList(t, must(open(t, api.config()).find(`userName eq "ann"`)), "Ann")
	wantList(t, api.takeCalls(), "GET /people?login=ann", "GET /people")
}

func TestAFilterThatTheAPIIgnoresStillHolds(t *testing.T) {
	api := startLegacy(t, habits{paging: "page", pageCap: 1})
	populate(api, 5)
	g := open(t, api.config(), `"login={value}"`, `{ query = "unheard={value}", ignores_case = true }`)
	wantList(t, must(g.find(`userName eq "U003"`)), "u003")
	wantList(t, must(g.find(`userName eq "nobody"`)))
}

func TestAPageOfIDsTakesTheCheapestWay(t *testing.T) {
	const joined = "[users.filters]\nid = { query = \"id={value}\", join = \"|\" }"
	for name, test := range map[string]struct {
		people, page int
		filters      string
		calls        int
		prefix       string
	}{
		"small API":          {people: 50, page: 40, filters: "[users.filters]", calls: 1, prefix: "GET /people?size"},
		"large API":          {people: 900, page: 10, filters: "[users.filters]", calls: 10, prefix: "GET /people/"},
		"large API, batches": {people: 900, page: 40, filters: joined, calls: 2, prefix: "GET /people?id="},
	} {
		t.Run(name, func(t *testing.T) {
			api := startLegacy(t, habits{paging: "offset", total: true})
			logins, ids := populate(api, test.people)
			g := open(t, api.config(), "[users.filters]", test.filters)
			must(g.find(""))
			api.takeCalls()
			from := test.people - test.page
			wantList(t, must(g.names(adapters.Query{Kind: scim.User, IDs: ids[from:], Returns: usual})), logins[from:]...)
			calls := api.takeCalls()
			if len(calls) != test.calls || slices.ContainsFunc(calls, func(call string) bool { return !strings.HasPrefix(call, test.prefix) }) {
				t.Errorf("got %q, want %d like %q", calls, test.calls, test.prefix)
			}
		})
	}
}

func TestAListOfIDsReadsNoSingleRecord(t *testing.T) {
	api := startLegacy(t, habits{members: "routes", summaries: true})
	api.add("teams", object{"title": "red"})
	api.add("teams", object{"title": "blue"})
	g, found := open(t, api.config()), 0
	wantSuccess(t, g.Search(g.ctx, adapters.Query{Kind: scim.Group, Returns: scim.Only()}, func(scim.Resource) { found++ }))
	wantList(t, api.takeCalls(), "GET /teams")
	if found != 2 {
		t.Errorf("found %d groups", found)
	}
}
