package gateway

import (
	"net/url"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/scim"
)

func (r *request) namesAttributes() bool {
	return r.parameters["attributes"] != "" || r.parameters["excludedattributes"] != ""
}

// view says which attributes of the collection's resources the answer holds.
func (r *request) view(c *collection) projection.Projection {
	switch {
	// Without leave to read, an update that changes nothing must not serve as a read.
	case r.inBulk, r.operation.needs == adapters.OpUpdate && !r.caller.may(adapters.OpGet, c.Type.Kind):
		return projection.Bare(c.Type)
	case r.namesAttributes():
		return projection.New(c.Type, r.parameters["attributes"], r.parameters["excludedattributes"])
	default:
		return c.whole
	}
}

func (r *request) respond(status int, resource scim.Resource, view projection.Projection) response {
	body, etag := r.render(r.collection, resource, view)
	return response{status: status, body: body, etag: etag, location: r.locationOf(r.collection.Type.Kind, resource.ID)}
}

// render makes the JSON form of a resource out of its attributes, which it uses up.
func (x *exchange) render(c *collection, resource scim.Resource, view projection.Projection) (body scim.Object, etag string) {
	if body = resource.Attributes; body == nil {
		body = scim.Object{}
	}
	x.addReferences(body)
	body["id"] = scim.String(resource.ID)
	meta := scim.Object{"resourceType": scim.String(c.Type.Kind), "location": scim.String(x.locationOf(c.Type.Kind, resource.ID))}
	for name, moment := range map[string]time.Time{"created": resource.Created, "lastModified": resource.LastModified} {
		if !moment.IsZero() {
			meta[name] = scim.String(moment.UTC().Format(time.RFC3339Nano))
		}
	}
	body["meta"] = meta
	view.Apply(body)

	etag = entityTag(resource.Revision, body)
	if version := (scim.Path{Name: "meta", Sub: "version"}); view.Has(version) {
		body.Set(version, scim.String(etag))
	}
	if c.Type.Attribute(scim.PathMembers) != nil && view.Has(scim.PathMembers) && body["members"] == nil {
		body["members"] = scim.List{}
	}
	schemas := stringList(c.Type.Core.URN)
	for _, extension := range c.Type.Extensions {
		if body[extension.URN] != nil {
			schemas = append(schemas, scim.String(extension.URN))
		}
	}
	body["schemas"] = schemas
	return body, etag
}

// linkTargets gives the kind that a link leads to where the link does not say.
var linkTargets = map[scim.Path]scim.Kind{scim.PathMembers: scim.User, scim.PathGroups: scim.Group, scim.PathManager: scim.User}

func (x *exchange) addReferences(attributes scim.Object) {
	for path, usualKind := range linkTargets {
		for _, element := range scim.Elements(attributes.Get(path)) {
			link, ok := element.(scim.Object)
			if !ok {
				continue
			}
			kind := usualKind
			if link.Text("type") == string(scim.Group) {
				kind = scim.Group
			}
			link["$ref"] = scim.String(x.locationOf(kind, link.Text("value")))
		}
	}
}

func (x *exchange) locationOf(kind scim.Kind, id string) string {
	return x.baseURL + "/" + endpointOf(kind) + "/" + url.PathEscape(id)
}
