package restapi

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const maxPageSize = 50

type row = map[string]any

// table holds rows in the order of their ids.
type table struct {
	// unique is a field that every row has, and no two share in any letter case.
	unique string
	rows   []row
	lastID int
}

var notFound = refuse(http.StatusNotFound, "no such record")

func idOf(r row) int {
	id, _ := r["id"].(int)
	return id
}

// find returns the position of the row with the id, or -1.
func (t *table) find(id string) int {
	return slices.IndexFunc(t.rows, func(r row) bool { return strconv.Itoa(idOf(r)) == id })
}

func (t *table) insert(r row) int {
	t.lastID++
	r["id"] = t.lastID
	t.rows = append(t.rows, r)
	return t.lastID
}

func has(r row, field, value string) bool {
	text, _ := r[field].(string)
	return strings.EqualFold(text, value)
}

func (t *table) list(request *http.Request) answer {
	rows := slices.Clone(t.rows)
	for _, field := range []string{t.unique, "source_id"} {
		if query := request.URL.Query(); query.Has(field) {
			rows = slices.DeleteFunc(rows, func(r row) bool { return !has(r, field, query.Get(field)) })
		}
	}
	return page(request, rows)
}

func page(request *http.Request, rows []row) answer {
	number := func(name string, least, most int) int {
		n, _ := strconv.Atoi(request.URL.Query().Get(name))
		return min(max(n, least), most)
	}
	start := number("skip", 0, len(rows))
	end := min(start+number("take", 1, maxPageSize), len(rows))
	return answer{http.StatusOK, row{"data": append([]row{}, rows[start:end]...), "total": len(rows)}}
}

func (t *table) get(request *http.Request) answer {
	if at := t.find(request.PathValue("id")); at >= 0 {
		return answer{http.StatusOK, row{"data": t.rows[at]}}
	}
	return notFound
}

// accept reads the row that is to have the id. If that is nil, the answer says why.
func (t *table) accept(request *http.Request, id int) (row, answer) {
	var r row
	if err := json.NewDecoder(request.Body).Decode(&r); err != nil {
		return nil, refuse(http.StatusBadRequest, "the body is no JSON object")
	}
	name, _ := r[t.unique].(string)
	switch {
	case name == "":
		return nil, refuse(http.StatusUnprocessableEntity, t.unique+" is required")
	case slices.ContainsFunc(t.rows, func(other row) bool { return idOf(other) != id && has(other, t.unique, name) }):
		return nil, refuse(http.StatusConflict, t.unique+" is taken")
	default:
		r["id"] = id
		return r, answer{}
	}
}

func (t *table) create(request *http.Request) answer {
	r, refusal := t.accept(request, 0)
	if r == nil {
		return refusal
	}
	t.insert(r)
	return answer{http.StatusCreated, row{"data": r}}
}

func (t *table) replace(request *http.Request) answer {
	at := t.find(request.PathValue("id"))
	if at < 0 {
		return notFound
	}
	r, refusal := t.accept(request, idOf(t.rows[at]))
	if r == nil {
		return refusal
	}
	t.rows[at] = r
	return answer{status: http.StatusNoContent}
}

func (t *table) delete(request *http.Request) answer {
	at := t.find(request.PathValue("id"))
	if at < 0 {
		return notFound
	}
	t.rows = slices.Delete(t.rows, at, at+1)
	return answer{status: http.StatusNoContent}
}
