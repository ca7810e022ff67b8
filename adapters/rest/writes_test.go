package rest_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

func writesIn(calls []string) []string {
	return slices.DeleteFunc(calls, func(call string) bool { return strings.HasPrefix(call, "GET") })
}

func TestAnUpdateKeepsWhatIsNotMapped(t *testing.T) {
	for _, patch := range []bool{false, true} {
		api := startLegacy(t, habits{patch: patch})
		id := api.add("people", object{
			"login": "ann", "badge": int64(1<<62 + 1), "name": object{"first": "Ann", "last": "Lee", "kana": "アン"},
			"mails": []any{object{"address": "a@x.test", "verified": true}, object{"address": "old@x.test"}},
		})
		wantSuccess(t, open(t, api.config()).set(id, `{"name": {"givenName": "Anne"}, "emails": [{"value": "a@x.test"}, {"value": "new@x.test"}]}`))
		wantText(t, strings.Replace(api.stored("people"), `,"last":null`, "", 1),
			`{"badge":4611686018427387905,"login":"ann","mails":[{"address":"a@x.test","verified":true},{"address":"new@x.test"}],"name":{"first":"Anne","kana":"アン"}}`)
	}
}

// captureBody notes the type and body of each request with the method.
func captureBody(api *legacy, method string) *atomic.Value {
	var sent atomic.Value
	api.on(method, func(w http.ResponseWriter, r *http.Request) {
		body := string(must(io.ReadAll(r.Body)))
		sent.Store(r.Header.Get("Content-Type") + " " + body)
		r.Body = io.NopCloser(strings.NewReader(body))
		api.serve(w, r)
	})
	return &sent
}

func TestWhatAnUpdateSends(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		patch      bool
		keys, want string
	}{
		"patch":      {true, `update_media_type = "application/merge-patch+json"`, `application/merge-patch+json {"item":{"job":null}}`},
		"empty text": {true, `clear_with = "empty"`, `application/json {"item":{"job":""}}`},
		"omitted":    {false, "clear_with = \"omit\"\nomit_fields = [\"id\", \"seen\"]", `application/json {"item":{"login":"ann"}}`},
	} {
		t.Run(name, func(t *testing.T) {
			api := startLegacy(t, habits{patch: test.patch})
			id := api.add("people", object{"login": "ann", "job": "Cook", "seen": "today"})
			sent := captureBody(api, "P")
			_ = open(t, api.config(), "[users]", "[users]\n"+test.keys).set(id, `{"title": null}`) // This API forgets an id that is left out.
			wantText(t, sent.Load().(string), test.want)
		})
	}
}

func TestFieldsGetTheirJSONTypes(t *testing.T) {
	api := startLegacy(t, habits{})
	boss := api.add("people", object{"login": "boss"})
	g := open(t, "write_passwords = true"+api.config(),
		`active = "enabled"`, `active = { to = "state", values = { true = "1", false = "0" } }
password = "secret"
'urn:example:User:floor' = { to = "floor", type = "integer" }
[users.computed]
origin = "scim"
handle = "{userName|upper}"
[users.field_types]
state = "number"`)
	user := must(g.create(scim.User, `{"userName": "ann", "externalId": "007", "floor": 3, "password": "pw", "manager": {"value": "`+boss+`"}}`))
	wantText(t, api.stored("people"), `{"login":"boss"}`+"\n"+
		`{"boss":`+boss+`,"floor":3,"handle":"ANN","login":"ann","origin":"scim","secret":"pw","source":"007","state":1}`)
	if user.Get(scim.PathPassword) != nil {
		t.Error("the password was read back")
	}
}

func TestAnIgnoredWriteOfActiveIsNoSuccess(t *testing.T) {
	t.Parallel()
	for name, tamper := range map[string]func(api *legacy, id string){
		"ignored": func(api *legacy, id string) { api.edit("people", id, object{"enabled": true}) },
		"dropped": func(api *legacy, id string) { api.edit("people", id, object{"enabled": nil}) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			api := startLegacy(t, habits{})
			g := open(t, api.config())
			id := api.add("people", object{"login": "ann", "job": "Cook", "enabled": true})
			api.on("P", func(w http.ResponseWriter, r *http.Request) {
				api.serve(w, r)
				tamper(api, fmt.Sprint(api.lastID))
			})
			wantPart(t, wantFailure(t, g.set(id, `{"active": false, "title": "Gone"}`), adapters.Misconfigured, true).logged, "users.attributes.active")
			wantPart(t, api.stored("people"), `"job":"Cook"`)

			wantFailure(t, errOf(g.create(scim.User, `{"userName": "bob", "active": false}`)), adapters.Misconfigured, true)
			wantList(t, must(g.find("")), "ann")
		})
	}
}

func TestWithoutAFieldForActiveNobodyIsDisabled(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config(), `active = "enabled"`, "")
	user := must(g.create(scim.User, `{"userName": "ann", "active": true}`))
	api.takeCalls()
	wantFailure(t, g.set(user.ID, `{"active": false}`), adapters.Unsupported, false)
	wantFailure(t, errOf(g.create(scim.User, `{"userName": "bob", "active": false}`)), adapters.Unsupported, false)
	wantList(t, writesIn(api.takeCalls()))
}

func TestAnotherChangeNeverTouchesActive(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	wantSuccess(t, g.set(api.add("people", object{"login": "ann"}), `{"title": "Cook"}`))
	wantSuccess(t, g.set(api.add("people", object{"login": "bob", "enabled": "on leave"}), `{"title": "Cook"}`))
	wantSuccess(t, g.set(api.add("people", object{"login": "cy", "enabled": false}), `{"active": null}`))
	wantText(t, api.stored("people"), `{"job":"Cook","login":"ann"}
{"enabled":"on leave","job":"Cook","login":"bob"}
{"enabled":false,"login":"cy"}`)
}

func TestAnIgnoredRemovalOfAMemberIsNoSuccess(t *testing.T) {
	t.Parallel()
	for style, write := range map[string]string{"ids": "PUT", "routes": "DELETE"} {
		api := startLegacy(t, habits{members: style})
		_, ids := populate(api, 1)
		g := open(t, api.config())
		group := must(g.create(scim.Group, `{"displayName": "red"}`, ids...))
		api.on(write, answering(200, `{}`))
		wantFailure(t, errOf(g.update(scim.Group, group.ID, `{}`, adapters.MemberChange{Remove: ids})), adapters.Misconfigured, true)
	}
}

func TestAnIgnoredDeleteIsNoSuccess(t *testing.T) {
	t.Parallel()
	api := startLegacy(t, habits{})
	_, ids := populate(api, 1)
	g := open(t, api.config())
	api.on("DELETE", answering(200, `OK`))
	wantPart(t, wantFailure(t, g.delete(ids[0]), adapters.Misconfigured, true).logged, "users.delete")

	api.on("DELETE", func(w http.ResponseWriter, r *http.Request) {
		api.edit("people", ids[0], object{"enabled": false})
		answering(200, `OK`)(w, r)
	})
	wantSuccess(t, g.delete(ids[0]))
}

// once runs first before the API serves the first request that begins with prefix.
func once(api *legacy, prefix string, first func()) {
	run := sync.OnceFunc(first)
	api.on(prefix, func(w http.ResponseWriter, r *http.Request) {
		run()
		api.serve(w, r)
	})
}

func TestETagsCatchAnotherWriter(t *testing.T) {
	api := startLegacy(t, habits{etags: true})
	_, ids := populate(api, 2)
	g := open(t, api.config())
	once(api, "PUT", func() { api.edit("people", ids[0], object{"enabled": false}) })
	wantFailure(t, g.set(ids[0], `{"title": "Cook"}`), adapters.Stale, false)

	group := must(g.create(scim.Group, `{"displayName": "red"}`))
	once(api, "PUT", func() { api.edit("teams", group.ID, object{"who": []any{ids[0]}}) })
	must(g.update(scim.Group, group.ID, `{}`, adapters.MemberChange{Add: ids[1:]}))
	wantList(t, g.membersOf(group.ID), ids...)
}

func TestAMemberThatAnotherWriterAddedFirstIsNoFailure(t *testing.T) {
	api := startLegacy(t, habits{members: "routes"})
	_, ids := populate(api, 1)
	g := open(t, api.config())
	group := must(g.create(scim.Group, `{"displayName": "red"}`))
	once(api, "POST", func() { api.add("seats", object{"team": group.ID, "who": ids[0]}) })
	must(g.update(scim.Group, group.ID, `{}`, adapters.MemberChange{Add: ids}))
	wantList(t, g.membersOf(group.ID), ids...)
}

// failNth has the API refuse the nth request that begins with prefix.
func failNth(api *legacy, prefix string, n int64, refuse http.HandlerFunc) {
	var count atomic.Int64
	api.on(prefix, func(w http.ResponseWriter, r *http.Request) {
		if count.Add(1) == n {
			refuse(w, r)
		} else {
			api.serve(w, r)
		}
	})
}

func TestSeveralWritesAreUndoneTogether(t *testing.T) {
	for _, style := range []string{"routes", "table"} {
		api := startLegacy(t, habits{members: style, etags: true})
		_, ids := populate(api, 3)
		g := open(t, api.config())
		group := must(g.create(scim.Group, `{"displayName": "red"}`, ids[0]))
		replace := adapters.MemberChange{Add: ids[1:], RemoveOthers: true}
		wantUntouched := func() {
			t.Helper()
			wantList(t, g.membersOf(group.ID), ids[0])
			wantText(t, api.stored("teams"), `{"title":"red"}`)
		}

		failNth(api, "POST", 2, answering(403, ``))
		wantFailure(t, errOf(g.update(scim.Group, group.ID, `{"displayName": "blue"}`, replace)), adapters.Denied, false)
		wantUntouched()

		ctx, hangUpCaller := context.WithCancel(t.Context())
		failNth(api, "POST", 2, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			hangUpCaller()
			<-r.Context().Done()
		})
		wantFailure(t, errOf(g.in(ctx).update(scim.Group, group.ID, `{"displayName": "blue"}`, replace)), adapters.Timeout, true)
		wantUntouched()

		failNth(api, "POST", 3, answering(403, ``))
		wantFailure(t, errOf(g.create(scim.Group, `{"displayName": "green"}`, ids...)), adapters.Denied, false)
		wantUntouched()
		if seats := strings.Count(api.stored("seats"), "team"); seats != 1 {
			t.Errorf("%d memberships are left, want 1", seats)
		}
	}
}

func TestARefusedDeleteGivesTheLinksBack(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	boss := must(g.create(scim.User, `{"userName": "boss"}`)).ID
	must(g.create(scim.User, `{"userName": "ann", "manager": {"value": "`+boss+`"}}`))
	must(g.create(scim.Group, `{"displayName": "red"}`, boss))
	before := api.stored("people") + api.stored("teams")

	api.on("DELETE", answering(403, ``))
	wantFailure(t, g.delete(boss), adapters.Denied, false)
	wantText(t, api.stored("people")+api.stored("teams"), before)
}

func TestNoLinkSlipsPastADelete(t *testing.T) {
	api := startLegacy(t, habits{})
	_, ids := populate(api, 1)
	g := open(t, api.config())
	group := must(g.create(scim.Group, `{"displayName": "red"}`))
	added := make(chan error, 1)
	once(api, "DELETE", func() { added <- errOf(g.update(scim.Group, group.ID, `{}`, adapters.MemberChange{Add: ids})) })
	wantSuccess(t, g.delete(ids[0]))
	wantFailure(t, <-added, adapters.Invalid, false)
	wantList(t, g.membersOf(group.ID))
}

func TestUsersWhoManageEachOtherCanBeDeletedAtOnce(t *testing.T) {
	api := startLegacy(t, habits{etags: true})
	_, ids := populate(api, 8)
	for i, id := range ids {
		api.edit("people", id, object{"boss": ids[i^1]})
	}
	g := open(t, api.config())
	var deleters sync.WaitGroup
	for _, id := range ids {
		deleters.Go(func() {
			if err := g.delete(id); err != nil {
				t.Error(err)
			}
		})
	}
	deleters.Wait()
	wantText(t, api.stored("people"), "")
}

func TestAnUnknownManagerIsRefused(t *testing.T) {
	api := startLegacy(t, habits{})
	err := errOf(open(t, api.config()).create(scim.User, `{"userName": "ann", "manager": {"value": "7"}}`))
	wantPart(t, wantFailure(t, err, adapters.Invalid, false).detail, "manager")
	wantText(t, api.stored("people"), "")
}

func TestMembersThatCannotBeRemovedDoNotStopADelete(t *testing.T) {
	api := startLegacy(t, habits{members: "routes"})
	ann := api.add("people", object{"login": "ann"})
	api.add("seats", object{"team": api.add("teams", object{"title": "red"}), "who": ann})
	wantSuccess(t, open(t, api.config(), `, remove = "DELETE /teams/{id}/members/{member}"`, "").delete(ann))
	wantText(t, api.stored("people"), "")
}
