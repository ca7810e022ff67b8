// Package restapi is a small personnel API, held in memory, that knows nothing
// of SCIM. The demo's second tenant stands in front of it.
package restapi

import (
	"crypto/rand"
	"crypto/subtle"
	_ "embed"
	"encoding/json"
	"net/http"
	"strings"
	"sync"
)

//go:embed tenant.toml
var tenantTOML string

// API is the HTTP handler. Its routes are below /api.
type API struct {
	key string
	mux *http.ServeMux

	mu           sync.Mutex
	staff, teams *table
	// members holds the ids of each team's staff.
	members map[int][]int
}

// New returns an API with a few people and one team.
func New() *API {
	a := &API{
		key: rand.Text(), mux: http.NewServeMux(),
		staff: &table{unique: "login", lastID: 1000}, teams: &table{unique: "name"}, members: map[int][]int{},
	}
	a.route("/api/staff", a.staff)
	a.route("/api/teams", a.teams)
	a.handle("DELETE /api/staff/{id}", a.deletePerson)
	a.handle("DELETE /api/teams/{id}", a.teams.delete)
	a.handle("GET /api/staff/{id}/teams", a.listTeamsOf)
	a.handle("GET /api/teams/{id}/members", a.listMembers)
	a.handle("PUT /api/teams/{id}/members/{member}", a.addMember)
	a.handle("DELETE /api/teams/{id}/members/{member}", a.removeMember)
	a.seed()
	return a
}

// TOML returns the rest table of a tenant for the API, which is served at origin.
func (a *API) TOML(tenant, origin string) string {
	return strings.NewReplacer("$TENANT", tenant, "$ORIGIN", origin, "$KEY", a.key).Replace(tenantTOML)
}

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1<<20)
	a.mux.ServeHTTP(w, r)
}

// answer is a status and, unless nil, a body.
type answer struct {
	status int
	body   any
}

func refuse(status int, reason string) answer {
	return answer{status, row{"error": reason}}
}

func (a *API) handle(pattern string, serve func(*http.Request) answer) {
	a.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		a.mu.Lock()
		defer a.mu.Unlock()
		result := refuse(http.StatusUnauthorized, "wrong API key")
		if subtle.ConstantTimeCompare([]byte(r.Header.Get("X-Api-Key")), []byte(a.key)) == 1 {
			result = serve(r)
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(result.status)
		if result.body != nil {
			_ = json.NewEncoder(w).Encode(result.body) // It fails only if the caller has gone.
		}
	})
}

func (a *API) route(path string, t *table) {
	a.handle("GET "+path, t.list)
	a.handle("POST "+path, t.create)
	a.handle("GET "+path+"/{id}", t.get)
	a.handle("PUT "+path+"/{id}", t.replace)
}

func (a *API) seed() {
	team := a.teams.insert(row{"name": "Logistics"})
	for _, person := range [][3]string{{"Ines", "Carvalho", "Dispatcher"}, {"Tomas", "Berg", "Driver"}, {"Mei", "Okafor", "Planner"}} {
		login := strings.ToLower(person[0] + "." + person[1])
		a.members[team] = append(a.members[team], a.staff.insert(row{
			"login": login, "person": row{"first": person[0], "last": person[1]}, "job": person[2],
			"mail": login + "@globex.example", "status": "employed", "locker": len(a.staff.rows) + 1,
		}))
	}
}
