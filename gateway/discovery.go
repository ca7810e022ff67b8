package gateway

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/paging"
	"github.com/scimgate/scimgate/scim"
)

const (
	serviceProviderConfigURN = "urn:ietf:params:scim:schemas:core:2.0:ServiceProviderConfig"
	resourceTypeURN          = "urn:ietf:params:scim:schemas:core:2.0:ResourceType"
	schemaURN                = "urn:ietf:params:scim:schemas:core:2.0:Schema"
)

// serviceProviderConfig claims what the tenant's backend can do for at least one kind.
func (g *Gateway) serviceProviderConfig(_ context.Context, req *request) (response, error) {
	can := func(operations ...adapters.Operation) scim.Bool {
		return scim.Bool(slices.ContainsFunc(req.tenant.collections, func(c *collection) bool { return slices.ContainsFunc(operations, c.supports) }))
	}
	users, limits := req.tenant.collection(scim.User), g.config.Limits
	setsPasswords := users != nil && users.supports(adapters.OpUpdate) && users.Type.Attribute(scim.PathPassword) != nil
	return req.discovered(scim.Object{
		"schemas": stringList(serviceProviderConfigURN),
		"patch":   scim.Object{"supported": can(adapters.OpUpdate)},
		"bulk": scim.Object{
			"supported":      can(adapters.OpCreate, adapters.OpUpdate, adapters.OpDelete),
			"maxOperations":  number(limits.BulkOperations),
			"maxPayloadSize": number(limits.BodyBytes),
		},
		"filter":         scim.Object{"supported": can(adapters.OpSearch), "maxResults": number(limits.MaxPageSize)},
		"changePassword": scim.Object{"supported": scim.Bool(setsPasswords)},
		"sort":           scim.Object{"supported": can(adapters.OpSearch)},
		"etag":           scim.Object{"supported": scim.Bool(true)},
		"pagination": scim.Object{
			"cursor":                  can(adapters.OpSearch),
			"index":                   can(adapters.OpSearch),
			"defaultPaginationMethod": scim.String("index"),
			"defaultPageSize":         number(limits.DefaultPageSize),
			"maxPageSize":             number(limits.MaxPageSize),
			"cursorTimeout":           number(wholeSeconds(paging.CursorLifetime)),
		},
		"authenticationSchemes": scim.List{
			authenticationScheme("oauthbearertoken", "OAuth Bearer Token", "A token in the Authorization header.", "rfc6750"),
			authenticationScheme("httpbasic", "HTTP Basic", "A user name and password in the Authorization header.", "rfc7617"),
		},
		"meta": req.discoveryMeta("ServiceProviderConfig", "/ServiceProviderConfig"),
	})
}

func authenticationScheme(kind, name, description, rfc string) scim.Object {
	return scim.Object{
		"type": scim.String(kind), "name": scim.String(name), "description": scim.String(description),
		"specUri": scim.String("https://www.rfc-editor.org/info/" + rfc), "primary": scim.Bool(kind == "oauthbearertoken"),
	}
}

func (g *Gateway) resourceTypes(_ context.Context, req *request) (response, error) {
	var documents scim.List
	for _, c := range req.tenant.collections {
		kind := string(c.Type.Kind)
		extensions := scim.List{}
		for _, extension := range c.Type.Extensions {
			required := slices.ContainsFunc(extension.Attributes, func(a *scim.Attribute) bool { return a.Required })
			extensions = append(extensions, scim.Object{"schema": scim.String(extension.URN), "required": scim.Bool(required)})
		}
		documents = append(documents, scim.Object{
			"schemas": stringList(resourceTypeURN), "id": scim.String(kind), "name": scim.String(kind),
			"description": scim.String(cmp.Or(c.Type.Core.Description, kind)), "endpoint": scim.String("/" + endpointOf(c.Type.Kind)),
			"schema": scim.String(c.Type.Core.URN), "schemaExtensions": extensions,
			"meta": req.discoveryMeta("ResourceType", "/ResourceTypes/"+kind),
		})
	}
	return req.oneOrAll(documents, "resource type")
}

func (g *Gateway) schemas(_ context.Context, req *request) (response, error) {
	var documents scim.List
	listed := map[string]bool{}
	for _, c := range req.tenant.collections {
		for _, schema := range append([]*scim.Schema{c.Type.Core}, c.Type.Extensions...) {
			if listed[schema.URN] {
				continue
			}
			listed[schema.URN] = true
			documents = append(documents, scim.Object{
				"schemas": stringList(schemaURN), "id": scim.String(schema.URN), "name": scim.String(schema.Name),
				"description": scim.String(cmp.Or(schema.Description, schema.Name)), "attributes": describeAttributes(schema.Attributes),
				"meta": req.discoveryMeta("Schema", "/Schemas/"+schema.URN),
			})
		}
	}
	return req.oneOrAll(documents, "schema")
}

func (r *request) oneOrAll(documents scim.List, noun string) (response, error) {
	if r.id == "" {
		all := listResponse(documents, len(documents))
		all["startIndex"] = number(1)
		return r.discovered(all)
	}
	for _, document := range documents {
		if document, _ := document.(scim.Object); strings.EqualFold(document.Text("id"), r.id) {
			return r.discovered(document)
		}
	}
	return response{}, refuse(noSuchThing, "This tenant has no such %s.", noun)
}

// discovered refuses a filter, as RFC 7644, section 4, asks: the client would take the answer for filtered.
func (r *request) discovered(body scim.Object) (response, error) {
	if r.parameters["filter"] != "" {
		return response{}, refuse(forbidden, "%s cannot be filtered.", r.endpoint.name)
	}
	return response{status: http.StatusOK, body: body}, nil
}

func (r *request) discoveryMeta(resourceType, path string) scim.Object {
	return scim.Object{"resourceType": scim.String(resourceType), "location": scim.String(r.baseURL + path)}
}

var (
	mutabilityWords = map[scim.Mutability]scim.String{
		scim.ReadWrite: "readWrite", scim.ReadOnly: "readOnly", scim.Immutable: "immutable", scim.WriteOnly: "writeOnly",
	}
	returnedWords = map[scim.Returned]scim.String{
		scim.ReturnedByDefault: "default", scim.ReturnedAlways: "always", scim.ReturnedNever: "never", scim.ReturnedOnRequest: "request",
	}
	uniquenessWords = map[bool]scim.String{false: "none", true: "server"}
)

func describeAttributes(attributes []*scim.Attribute) scim.List {
	list := make(scim.List, len(attributes))
	for i, a := range attributes {
		described := scim.Object{
			"name": scim.String(a.Name), "description": scim.String(cmp.Or(a.Description, a.Name)), "type": scim.String(a.Type),
			"multiValued": scim.Bool(a.MultiValued), "required": scim.Bool(a.Required), "caseExact": scim.Bool(a.CaseExact),
			"mutability": mutabilityWords[a.Mutability], "returned": returnedWords[a.Returned], "uniqueness": uniquenessWords[a.Unique],
		}
		for name, values := range map[string]scim.List{
			"canonicalValues": stringList(a.CanonicalValues...),
			"referenceTypes":  stringList(a.ReferenceTypes...),
			"subAttributes":   describeAttributes(a.SubAttributes),
		} {
			if len(values) > 0 {
				described[name] = values
			}
		}
		list[i] = described
	}
	return list
}
