package rest_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// lagBehind has the API answer the first read after each write as it last did, or with 404.
func lagBehind(api *legacy) {
	var mu sync.Mutex
	var isBehind bool
	cache := map[string]*httptest.ResponseRecorder{}
	api.on("", func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		key := r.Method + r.URL.String()
		if !isBehind || r.Method != http.MethodGet {
			cache[key] = httptest.NewRecorder()
			api.serve(cache[key], r)
		}
		if isBehind = r.Method != http.MethodGet; cache[key] == nil {
			reply(w, http.StatusNotFound, object{"error": "not found"})
			return
		}
		maps.Copy(w.Header(), cache[key].Header())
		w.WriteHeader(cache[key].Code)
		_, _ = w.Write(cache[key].Body.Bytes())
	})
}

func TestAnAPIThatIsSlowToShowWritesIsWaitedFor(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	lagBehind(api)

	ann := must(g.create(scim.User, `{"userName": "ann"}`)).ID
	wantSuccess(t, g.set(ann, `{"active": false}`))
	wantText(t, api.stored("people"), `{"enabled":false,"login":"ann"}`)
	group := must(g.create(scim.Group, `{"displayName": "red"}`, ann)).ID
	must(g.update(scim.Group, group, `{}`, adapters.MemberChange{Remove: []string{ann}}))
	wantText(t, api.stored("teams"), `{"title":"red","who":[]}`)
	wantSuccess(t, g.Delete(g.ctx, adapters.Target{Kind: scim.Group, ID: group}))

	var methods []string
	for _, call := range writesIn(api.takeCalls()) {
		methods = append(methods, strings.Fields(call)[0])
	}
	wantList(t, methods, "POST", "PUT", "POST", "PUT", "DELETE")
}
