package rest_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// habits are the ways in which one legacy API differs from the next.
type habits struct {
	paging string // offset, page, cursor, link, next or none
	// members is "ids" or "objects" in the group, "routes", or "table" for memberships that are records.
	members string
	// pageCap, unless 0, is the most that a page holds, whatever is asked for.
	pageCap int
	total   bool
	// created is where the id of a new record is: "body", "location" or "nowhere".
	created   string
	patch     bool
	etags     bool
	textIDs   bool
	summaries bool
}

type object = map[string]any

// legacy is an API that enforces nothing, with filters that mind letter case.
type legacy struct {
	habits
	*httptest.Server

	mu     sync.Mutex
	tables map[string][]object
	lastID int64
	calls  []string
	// intercept, unless nil, sees each request first, and reports whether it has answered.
	intercept func(http.ResponseWriter, *http.Request) bool
}

func startLegacy(t testing.TB, h habits) *legacy {
	t.Helper()
	h.paging, h.members, h.created = cmp.Or(h.paging, "none"), cmp.Or(h.members, "ids"), cmp.Or(h.created, "body")
	// A float64 cannot tell these ids apart.
	api := &legacy{habits: h, tables: map[string][]object{"people": {}, "teams": {}, "seats": {}}, lastID: 1 << 60}
	api.Server = httptest.NewServer(api)
	t.Cleanup(api.Close)
	return api
}

func (l *legacy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	l.calls = append(l.calls, r.Method+" "+r.URL.RequestURI())
	intercept := l.intercept
	l.mu.Unlock()
	if intercept == nil || !intercept(w, r) {
		l.serve(w, r)
	}
}

func (l *legacy) serve(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var body struct{ Item object }
	decoder := json.NewDecoder(r.Body)
	decoder.UseNumber()
	_ = decoder.Decode(&body) // Most requests have none.

	parts := strings.Split(r.URL.EscapedPath()+"///", "/")[1:]
	table, id := parts[0], must(url.PathUnescape(parts[1]))
	at := l.find(table, id)
	switch {
	case l.tables[table] == nil, id != "" && at < 0:
		reply(w, http.StatusNotFound, object{"error": "not found"})
	case parts[2] == "members":
		l.serveMembers(w, r, id, must(url.PathUnescape(parts[3])), body.Item)
	case id == "" && r.Method == http.MethodGet:
		l.servePage(w, r, l.matching(table, r.URL.Query()))
	case id == "":
		l.serveCreate(w, table, body.Item)
	default:
		l.serveRecord(w, r, table, at, body.Item)
	}
}

func (l *legacy) find(table, id string) int {
	return slices.IndexFunc(l.tables[table], func(record object) bool { return fmt.Sprint(record["id"]) == id })
}

func (l *legacy) matching(table string, query url.Values) []object {
	found := []object{}
	for _, record := range l.tables[table] {
		differs := func(name string) bool {
			return query.Has(name) && !slices.Contains(strings.Split(query.Get(name), "|"), fmt.Sprint(record[name]))
		}
		switch {
		case slices.ContainsFunc([]string{"id", "login", "source", "team"}, differs):
		case l.summaries && table != "seats":
			found = append(found, object{"id": record["id"]})
		default:
			found = append(found, record)
		}
	}
	return found
}

func (l *legacy) servePage(w http.ResponseWriter, r *http.Request, all []object) {
	query := r.URL.Query()
	size, _ := strconv.Atoi(query.Get("size"))
	size = min(cmp.Or(size, len(all)), cmp.Or(l.pageCap, len(all)))
	start, _ := strconv.Atoi(strings.TrimPrefix(query.Get("at"), "a+b/="))
	if l.paging == "page" {
		start = (start - 1) * size
	}
	start = min(start, len(all))
	end := min(start+size, len(all))
	body := object{"result": object{"items": all[start:end]}}
	if l.total {
		body["count"] = len(all)
	}
	query.Set("at", strconv.Itoa(end))
	switch next := r.URL.Path + "?" + query.Encode(); {
	case end == len(all):
	case l.paging == "cursor":
		body["next"] = "a+b/=" + strconv.Itoa(end)
	case l.paging == "next":
		body["next"] = l.URL + next
	case l.paging == "link":
		w.Header().Set("Link", `</>; title="a, b"; rel=first, <`+next+`>; rel="next"`)
	}
	reply(w, http.StatusOK, body)
}

func (l *legacy) serveCreate(w http.ResponseWriter, table string, record object) {
	id := l.insert(table, record)
	if l.created == "body" {
		reply(w, http.StatusCreated, object{"item": record})
		return
	}
	if l.created == "location" {
		w.Header().Set("Location", "https://elsewhere.invalid/"+table+"/"+url.PathEscape(id))
	}
	w.WriteHeader(http.StatusCreated)
}

func (l *legacy) insert(table string, record object) string {
	l.lastID++
	record["id"] = json.Number(strconv.FormatInt(l.lastID, 10))
	if l.textIDs {
		record["id"] = fmt.Sprintf("a/b?c #%d", l.lastID)
	}
	l.tables[table] = append(l.tables[table], record)
	return fmt.Sprint(record["id"])
}

func (l *legacy) serveRecord(w http.ResponseWriter, r *http.Request, table string, at int, body object) {
	record := l.tables[table][at]
	etag := fmt.Sprintf(`"%x"`, must(json.Marshal(record)))
	switch {
	case r.Method == http.MethodGet:
		if l.etags {
			w.Header().Set("ETag", etag)
		}
		reply(w, http.StatusOK, object{"item": record})
		return
	case l.etags && table != "seats" && r.Header.Get("If-Match") != etag:
		w.WriteHeader(http.StatusPreconditionFailed)
		return
	case r.Method == http.MethodDelete:
		l.tables[table] = slices.Delete(l.tables[table], at, at+1)
	case r.Method == http.MethodPatch:
		merge(record, body)
	default:
		l.tables[table][at] = body
	}
	w.WriteHeader(http.StatusNoContent)
}

// serveByLogin is a route for one person, by a login in lower case.
func (l *legacy) serveByLogin(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, person := range l.tables["people"] {
		if "/logins/"+strings.ToLower(fmt.Sprint(person["login"])) == r.URL.Path {
			reply(w, http.StatusOK, object{"item": person})
			return
		}
	}
	w.WriteHeader(http.StatusNotFound)
}

// merge is RFC 7396.
func merge(record, patch object) {
	for name, value := range patch {
		old, wasObject := record[name].(object)
		if nested, isObject := value.(object); isObject && wasObject {
			merge(old, nested)
		} else if record[name] = value; value == nil {
			delete(record, name)
		}
	}
}

func (l *legacy) serveMembers(w http.ResponseWriter, r *http.Request, team, member string, body object) {
	seats := l.matching("seats", url.Values{"team": {team}})
	at := slices.IndexFunc(seats, func(seat object) bool { return fmt.Sprint(seat["who"]) == cmp.Or(member, fmt.Sprint(body["who"])) })
	switch {
	case r.Method == http.MethodGet:
		l.servePage(w, r, seats)
	case r.Method == http.MethodPost && at >= 0:
		w.WriteHeader(http.StatusConflict)
	case r.Method == http.MethodPost:
		l.insert("seats", object{"team": team, "who": body["who"]})
	case at < 0:
		w.WriteHeader(http.StatusNotFound)
	default:
		at = l.find("seats", fmt.Sprint(seats[at]["id"]))
		l.tables["seats"] = slices.Delete(l.tables["seats"], at, at+1)
	}
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The caller may have gone.
}

// add stores a record behind the gateway's back, and returns its id.
func (l *legacy) add(table string, record object) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.insert(table, record)
}

// edit changes a record behind the gateway's back. A nil patch deletes it.
func (l *legacy) edit(table, id string, patch object) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if at := l.find(table, id); patch == nil {
		l.tables[table] = slices.Delete(l.tables[table], at, at+1)
	} else {
		merge(l.tables[table][at], patch)
	}
}

// stored returns the records of a table as JSON, without their ids.
func (l *legacy) stored(table string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var texts []string
	for _, record := range l.tables[table] {
		record = maps.Clone(record)
		delete(record, "id")
		texts = append(texts, string(must(json.Marshal(record))))
	}
	return strings.Join(texts, "\n")
}

// takeCalls returns the requests since it was last called.
func (l *legacy) takeCalls() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	calls := l.calls
	l.calls = nil
	return calls
}

// on has handler answer the requests whose method and URL begin as given.
func (l *legacy) on(prefix string, handler http.HandlerFunc) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.intercept = func(w http.ResponseWriter, r *http.Request) bool {
		matches := strings.HasPrefix(r.Method+" "+r.URL.RequestURI(), prefix)
		if matches {
			handler(w, r)
		}
		return matches
	}
}

var (
	pagingTables = map[string]string{
		"none":   `style = "none"`,
		"offset": `style = "offset", param = "at", size_param = "size"`,
		"page":   `style = "page", param = "at", size_param = "size"`,
		"cursor": `style = "cursor", param = "at", size_param = "size", next_field = "next"`,
		"link":   `style = "link", size_param = "size"`,
		"next":   `style = "link", size_param = "size", next_field = "next"`,
	}
	memberTables = map[string]string{
		"ids":     `field = "who", holds_groups = true`,
		"objects": `field = "roster.who", id_field = "ref.id", type_field = "kind", holds_groups = true`,
		"routes": `list = "GET /teams/{id}/members", list_field = "result.items", id_field = "who", holds_groups = true, ` +
			`add = "POST /teams/{id}/members", add_body = { "item.who" = "{member}" }, remove = "DELETE /teams/{id}/members/{member}"`,
		"table": `list = "GET /seats?team={id}", list_field = "result.items", id_field = "who", ` +
			`add = "POST /seats", add_body = { "item.team" = "{id}", "item.who" = "{member}" }, remove = "DELETE /seats/{link}"`,
	}
)

// config describes the API. Keys for the top table can be put before it.
func (l *legacy) config() string {
	collection := func(table string) string {
		return fmt.Sprintf(`
list = "GET /%[1]s"
get = "GET /%[1]s/{id}"
create = "POST /%[1]s"
update = "%[2]s /%[1]s/{id}"
delete = "DELETE /%[1]s/{id}"
list_field = "result.items"
item_field = "item"
request_field = "item"
summaries = %[3]t`, table, map[bool]string{false: "PUT", true: "PATCH"}[l.patch], l.summaries)
	}
	return fmt.Sprintf(`
base_url = %q
paging = { %s, total_field = "count" }
[users]%s
[users.filters]
userName = "login={value}"
externalId = "source={value}"
[users.attributes]
userName = "login"
externalId = "source"
"name.givenName" = "name.first"
"name.familyName" = "name.last"
title = "job"
emails = "mails[].address"
manager = "boss"
active = "enabled"
[groups]%s
attributes = { displayName = "title", externalId = "source" }
members = { %s }
`, l.URL, pagingTables[l.paging], collection("people"), collection("teams"), memberTables[l.members])
}
