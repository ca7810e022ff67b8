package rest_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// quirks are the ways in which a home-made SCIM server falls short of the RFCs.
type quirks struct {
	mindsCase bool
	// blindTo is an attribute by which a filter finds nothing.
	blindTo string
	// numbersApart counts users and groups each from 1.
	numbersApart bool
	dropsTypes   bool
	omitsFalse   bool
}

// plainSCIM has no discovery, no PATCH, no rules, only `eq`, and two resources a page.
type plainSCIM struct {
	quirks
	url string

	mu     sync.Mutex
	tables map[string][]object
	counts map[string]int
	scans  int
}

func startPlainSCIM(t *testing.T, q quirks) *plainSCIM {
	t.Helper()
	s := &plainSCIM{quirks: q, tables: map[string][]object{}, counts: map[string]int{}}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *plainSCIM) config() string {
	return fmt.Sprintf("preset = \"scim\"\nbase_url = %q\ntoken = \"t\"\n", s.url)
}

func (s *plainSCIM) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	table, id, _ := strings.Cut(r.URL.Path[1:], "/")
	at := slices.IndexFunc(s.tables[table], func(resource object) bool { return resource["id"] == id })
	switch {
	case r.Method == http.MethodPatch:
		w.WriteHeader(http.StatusNotImplemented)
	case r.Method == http.MethodPost:
		counter := map[bool]string{true: table}[s.numbersApart]
		s.counts[counter]++
		created := s.decode(r, strconv.Itoa(s.counts[counter]))
		s.tables[table] = append(s.tables[table], created)
		reply(w, http.StatusCreated, created)
	case id == "":
		s.serveList(w, r, table)
	case at < 0:
		reply(w, http.StatusNotFound, object{"status": "404"})
	case r.Method == http.MethodDelete:
		s.tables[table] = slices.Delete(s.tables[table], at, at+1)
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodPut:
		s.tables[table][at] = s.decode(r, id)
		fallthrough
	default:
		reply(w, http.StatusOK, s.tables[table][at])
	}
}

func (s *plainSCIM) decode(r *http.Request, id string) object {
	resource := object{}
	_ = json.NewDecoder(r.Body).Decode(&resource) // What is missing shows in the test.
	resource["id"] = id
	if s.omitsFalse && resource["active"] == false {
		delete(resource, "active")
	}
	if members, _ := resource["members"].([]any); s.dropsTypes {
		for _, member := range members {
			delete(member.(object), "type")
		}
	}
	return resource
}

func (s *plainSCIM) serveList(w http.ResponseWriter, r *http.Request, table string) {
	found := slices.Clone(s.tables[table])
	if name, quoted, filtered := strings.Cut(r.FormValue("filter"), " eq "); filtered {
		var value string
		_ = json.Unmarshal([]byte(quoted), &value)
		found = slices.DeleteFunc(found, func(resource object) bool {
			held, _ := resource[name].(string)
			return name == s.blindTo || held != value && (s.mindsCase || !strings.EqualFold(held, value))
		})
	} else {
		s.scans++
	}
	start := min(must(strconv.Atoi(r.FormValue("startIndex")))-1, len(found))
	reply(w, http.StatusOK, object{"totalResults": len(found), "Resources": found[start:min(start+2, len(found))]})
}

// takeScans returns the number of unfiltered pages since it was last called.
func (s *plainSCIM) takeScans() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	scans := s.scans
	s.scans = 0
	return scans
}

// members returns those of the first group as JSON, after it has taken any that are given.
func (s *plainSCIM) members(given ...any) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if given != nil {
		s.tables["Groups"][0]["members"] = given
	}
	return string(must(json.Marshal(s.tables["Groups"][0]["members"])))
}
