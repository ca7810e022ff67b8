package store

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// roster is a [Members] that is ready for use.
type roster struct {
	listing
	// holds is the kind of all its members, or "" if they can be of both.
	holds       scim.Kind
	field       field.Path
	typeField   field.Path
	add, remove memberRoute
	// ofObjects says that an element of the field is an object, not a bare id.
	ofObjects bool
}

// memberRoute is a call that adds or removes one member.
type memberRoute struct {
	httpapi.Route
	body []bodyField
}

type bodyField struct {
	path     field.Path
	template string
}

func (p parser) rosters(config Groups) []*roster {
	var rosters []*roster
	if config.Members != nil {
		holds := scim.User
		if config.Members.HoldsGroups {
			holds = ""
		}
		rosters = append(rosters, p.within("members").roster(*config.Members, holds))
	}
	if config.Subgroups != nil {
		rosters = append(rosters, p.within("subgroups").roster(*config.Subgroups, scim.Group))
		if config.IDPrefix == "" {
			p.fail("id_prefix", `is required with subgroups, as in "g", since clients name a member by its id alone`)
		}
		if config.Members != nil && config.Members.HoldsGroups {
			p.fail("subgroups", "cannot stand beside members.holds_groups")
		}
	}
	return rosters
}

func (p parser) roster(config Members, holds scim.Kind) *roster {
	r := &roster{
		listing:   p.listing(config.Listing, getRules),
		holds:     holds,
		field:     p.field("field", strings.TrimSuffix(config.Field, "[]")),
		typeField: p.field("type_field", config.TypeField),
		add:       p.memberRoute("add", config.Add, config.AddBody, addRules),
		remove:    p.memberRoute("remove", config.Remove, config.RemoveBody, removeRules),
		ofObjects: config.IDField != "",
	}
	if (config.Field != "") == isGiven(config.List) {
		p.fail("field", "or else list must say where the members are")
	}
	if config.TypeField != "" && (config.IDField == "" || holds != "") {
		p.fail("type_field", "needs id_field and holds_groups")
	}
	if r.add.Exists() && !r.add.uses(memberName) && config.AddBody == nil {
		r.add.body = []bodyField{{r.id, "{member}"}}
	}
	if r.add.Exists() && !r.add.namesBoth() {
		p.fail("add", "must name {id} and {member}, in its path or in add_body")
	}
	if r.remove.Exists() && !r.remove.uses(linkName) && !r.remove.namesBoth() {
		p.fail("remove", "must name {id} and {member}, or else {link}, in its path or in remove_body")
	}
	return r
}

func (p parser) memberRoute(key, text string, body map[string]string, rules httpapi.RouteRules) memberRoute {
	route := memberRoute{Route: p.route(key, text, rules)}
	for _, name := range slices.Sorted(maps.Keys(body)) {
		fieldKey := key + "_body." + setting.Quote(name)
		p.note(fieldKey, httpapi.CheckPlaceholders(body[name], rules.Allows))
		if path := p.field(fieldKey, name); path.IsSet() {
			route.body = append(route.body, bodyField{path, body[name]})
		}
	}
	return route
}

func (r memberRoute) uses(name string) bool {
	return r.Uses(name) || slices.ContainsFunc(r.body, func(f bodyField) bool { return strings.Contains(f.template, "{"+name+"}") })
}

func (r memberRoute) namesBoth() bool {
	return r.uses(idName) && r.uses(memberName)
}

// request fills in path and body. A template that is a lone placeholder keeps its id's JSON type.
func (r memberRoute) request(ids map[string]scim.Value) httpapi.Request {
	texts := httpapi.Values{}
	for name, id := range ids {
		texts[name] = literal.Text(id)
	}
	request := r.Request(texts)
	var body scim.Object
	for _, f := range r.body {
		var value scim.Value = scim.String(httpapi.Fill(f.template, func(name string) string { return texts[name] }))
		if name := strings.Trim(f.template, "{}"); f.template == "{"+name+"}" {
			value = ids[name]
		}
		if f.path.IsList() {
			value = scim.List{value}
		}
		body = f.path.Set(body, value)
		request.Body = body
	}
	return request
}

func (r *roster) key() string {
	return strings.TrimSuffix(r.table, ".")
}

// hasRoutes reports whether members are changed by calls of their own, not with the group.
func (r *roster) hasRoutes() bool {
	return r.add.Exists() || r.remove.Exists()
}

// isInRecord reports whether members are changed with the group.
func (r *roster) isInRecord() bool {
	return r.field.IsSet() && !r.hasRoutes()
}

func (r *roster) takes(kind scim.Kind) bool {
	return r.holds == "" || r.holds == kind
}

// rawID returns the id of an element, which may be that id itself.
func (l listing) rawID(element scim.Value) scim.Value {
	if _, isObject := element.(scim.Object); isObject {
		return l.id.Get(element)
	}
	return element
}

func (l listing) idOf(element scim.Value) string {
	return literal.Text(l.rawID(element))
}

// elementFor returns what stands for the entry in the roster's field, beside the given elements.
func (r *roster) elementFor(e *entry, beside scim.List) scim.Value {
	if !r.ofObjects {
		if len(beside) == 0 {
			return e.apiID
		}
		if _, isObject := beside[0].(scim.Object); !isObject {
			return e.apiID
		}
	}
	element := r.id.Set(nil, e.apiID)
	if r.typeField.IsSet() {
		element = r.typeField.Set(element, scim.String(e.in.kind))
	}
	return element
}

// member is an element of a roster.
type member struct {
	seat
	element scim.Value
}

// seat tells a member from the others in its group.
type seat struct {
	roster *roster
	apiID  string
	// kind is "" where the API does not say.
	kind scim.Kind
}

var kindsByName = map[string]scim.Kind{"user": scim.User, "group": scim.Group}

func (r *roster) member(element scim.Value) member {
	return member{seat{r, r.idOf(element), cmp.Or(r.holds, kindsByName[strings.ToLower(r.typeField.Text(element))])}, element}
}

func (m member) mayBe(kind scim.Kind) bool {
	return m.kind == "" || m.kind == kind
}
