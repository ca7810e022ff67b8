package rest

import (
	"cmp"
	"maps"

	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
	"github.com/scimgate/scimgate/adapters/rest/internal/store"
)

// preset is a kind of API.
type preset struct {
	mediaType string
	dialect   store.Dialect
	// complete fills in what the tenant has left out.
	complete func(store.Layout) store.Layout
}

var presets = map[string]preset{
	"": {
		mediaType: "application/json",
		dialect:   store.Dialect{Format: record.Mapped},
		complete:  func(layout store.Layout) store.Layout { return layout },
	},
	"scim": {
		mediaType: "application/scim+json",
		dialect:   store.Dialect{Format: record.SCIM, IsPartial: true, VersionIsETag: true},
		complete:  completeSCIM,
	},
}

// completeSCIM asks no more of a server than `eq` filters and PUT.
func completeSCIM(layout store.Layout) store.Layout {
	layout.RemovesLinks = cmp.Or(layout.RemovesLinks, new(true))
	if layout.Paging.Style == "" {
		layout.Paging = paging.Config{
			Style: paging.Offset, Param: "startIndex", First: new(1),
			SizeParam: "count", Size: layout.Paging.Size, TotalField: "totalResults",
		}
	}
	layout.Users.Collection = completeSCIMCollection(layout.Users.Collection, "/Users", "userName")
	layout.Users.Groups = cmp.Or(layout.Users.Groups, &store.UserGroups{
		Field: "groups", Listing: store.Listing{IDField: "value"}, NameField: "display",
	})
	groups := *cmp.Or(layout.Groups, &store.Groups{})
	groups.Collection = completeSCIMCollection(groups.Collection, "/Groups", "displayName")
	groups.Members = cmp.Or(groups.Members, &store.Members{
		Field: "members", Listing: store.Listing{IDField: "value"}, HoldsGroups: true, TypeField: "type",
	})
	layout.Groups = &groups
	return layout
}

func completeSCIMCollection(c store.Collection, endpoint, name string) store.Collection {
	for key, standard := range map[*string]string{
		&c.List:          "GET " + endpoint,
		&c.Get:           "GET " + endpoint + "/{id}",
		&c.Create:        "POST " + endpoint,
		&c.Update:        "PUT " + endpoint + "/{id}",
		&c.Delete:        "DELETE " + endpoint + "/{id}",
		&c.ListField:     "Resources",
		&c.CreatedField:  "meta.created",
		&c.ModifiedField: "meta.lastModified",
		&c.VersionField:  "meta.version",
	} {
		*key = cmp.Or(*key, standard)
	}
	c.OmitFields = append([]string{"meta", "groups"}, c.OmitFields...)
	filters := map[string]store.Filter{}
	for _, attribute := range []string{name, "externalId"} {
		if !c.Attributes[attribute].Drop && c.List != "none" {
			filters[attribute] = store.Filter{Query: "filter=" + attribute + " eq {json}", IgnoresCase: true}
		}
	}
	maps.Copy(filters, c.Filters)
	c.Filters = filters
	return c
}
