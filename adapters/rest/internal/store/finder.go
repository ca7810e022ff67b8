package store

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// spellings are the placeholders of a filter: each writes the value for one kind of API.
var spellings = map[string]func(string) string{
	"value":  func(text string) string { return text },
	"lower":  strings.ToLower,
	"regexp": regexp.QuoteMeta,
	"json":   func(text string) string { return string(jsontext.Append(nil, scim.String(text))) },
}

var spellingNames = slices.Sorted(maps.Keys(spellings))

// finder is a [Filter] that is ready for use.
type finder struct {
	key       string
	path      scim.Path
	attribute *scim.Attribute
	place     record.Place

	list  httpapi.Route
	query httpapi.Query
	get   httpapi.Route
	join  string
	// missesNothing says that the API finds all that SCIM's `eq` would.
	missesNothing bool
	// isProven says that the API has been seen to, where that is in doubt.
	isProven atomic.Bool
}

func (p parser) finders(c *collection, filters map[string]Filter) map[scim.Path]*finder {
	finders := map[scim.Path]*finder{}
	for _, name := range slices.Sorted(maps.Keys(filters)) {
		if f := p.finder(c, name, filters[name]); f != nil {
			finders[f.path] = f
		}
	}
	return finders
}

// finder returns nil for a filter that is "none" or at fault.
func (p parser) finder(c *collection, name string, config Filter) *finder {
	key := "filters." + setting.Quote(name)
	path, attribute := c.format.Type().Resolve(name)
	if attribute != nil && attribute.Sub("value") != nil {
		path, attribute = path.Child("value"), attribute.Sub("value")
	}
	place, inOneField := c.place(path)
	template := config.Query + config.Get
	switch {
	case config.Query == "none":
	case attribute == nil || attribute.Type != scim.TypeString || path == scim.PathPassword || !inOneField && path != scim.PathID:
		p.fail(key, "must be id, or a text attribute that is mapped to one field")
	case (config.Query == "") == (config.Get == ""):
		p.fail(key, `needs either query, as in "login={value}", or get`)
	case !strings.Contains(template, "{"):
		p.fail(key, "must hold {%s}", strings.Join(spellingNames, "} or {"))
	case config.Get != "" && path == scim.PathID:
		p.fail(key+".get", "is what %sget is for", p.table)
	case config.Query != "" && !c.route.Exists():
		p.fail(key, "needs the route %slist", p.table)
	case config.Join != "" && path != scim.PathID:
		p.fail(key+".join", "is only for id")
	default:
		p.note(key, httpapi.CheckPlaceholders(config.Query, spellingNames))
		return &finder{
			key: p.table + key, path: path, attribute: attribute, place: place,
			list: c.route, query: httpapi.Query(config.Query), get: p.route(key+".get", config.Get, findOneRules), join: config.Join,
			missesNothing: attribute.CaseExact || config.IgnoresCase,
		}
	}
	return nil
}

func spell(text string) httpapi.Values {
	values := make(httpapi.Values, len(spellings))
	for name, spelling := range spellings {
		values[name] = spelling(text)
	}
	return values
}

// request asks for the records that have a SCIM value. It reports false if the route cannot carry that.
func (f *finder) request(value scim.Value) (httpapi.Request, bool) {
	stored := literal.Text(value)
	if f.path != scim.PathID {
		stored, _ = f.place.Encode(value)
		stored = f.place.Prefix + stored
	}
	if f.get.Exists() {
		return f.get.Request(spell(stored)), httpapi.Addressable(stored)
	}
	return f.list.Request(nil).With(f.query.Fill(spell(stored))), true
}

// requestsFor asks for each batch of the API's ids.
func (f *finder) requestsFor(batches [][]string) []httpapi.Request {
	requests := make([]httpapi.Request, len(batches))
	for i, ids := range batches {
		if f.join != "&" {
			ids = []string{strings.Join(ids, f.join)}
		}
		requests[i] = f.list.Request(nil)
		for _, id := range ids {
			requests[i] = requests[i].With(f.query.Fill(spell(id)))
		}
	}
	return requests
}
