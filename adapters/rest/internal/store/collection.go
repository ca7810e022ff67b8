package store

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// maxIDLength keeps a client's id from making a URL that servers choke on.
const maxIDLength = 1024

// collection is a [Collection] that is ready for use.
type collection struct {
	listing
	kind   scim.Kind
	format record.Format

	get, create, update, delete httpapi.Route
	updateMediaType             string
	item, envelope              field.Path
	omitted                     []field.Path
	summaries                   bool
	missingMeansDisabled        bool

	idPrefix                   string
	idPattern                  *regexp.Regexp
	created, modified, version field.Path
	finders                    map[scim.Path]*finder
	rosters                    []*roster

	deletions paging.Deletions
	// size is the number of records that the last scan found.
	size atomic.Int64
}

func (p parser) collection(kind scim.Kind, config Collection, dialect Dialect, extras record.Extras) *collection {
	c := &collection{
		listing: p.listing(config.Listing, listRules),
		kind:    kind,

		get:             p.route("get", config.Get, getRules),
		create:          p.route("create", config.Create, createRules),
		update:          p.route("update", config.Update, updateRules),
		delete:          p.route("delete", config.Delete, deleteRules),
		updateMediaType: config.UpdateMediaType,
		item:            p.field("item_field", config.ItemField),
		envelope:        p.field("request_field", config.RequestField),
		summaries:       config.Summaries,

		created:  p.field("created_field", config.CreatedField),
		modified: p.field("modified_field", config.ModifiedField),
		version:  p.field("version_field", config.VersionField),
	}
	for i, omitted := range config.OmitFields {
		if path := p.field(fmt.Sprintf("omit_fields[%d]", i), omitted); path.IsSet() {
			c.omitted = append(c.omitted, path)
		}
	}
	if !isGiven(config.Get) && (config.Summaries || !isGiven(config.List)) {
		p.fail("get", `is required, as in "GET /%ss/{id}", unless list gives whole records`, noun(kind))
	}
	var err error
	if config.IDPattern != "" {
		c.idPattern, err = regexp.Compile("^(?:" + config.IDPattern + ")$")
		p.note("id_pattern", err)
	}
	c.format, err = dialect.Format(kind, config.Config, extras)
	if p.note("", err); c.format != nil {
		c.finders = p.finders(c, config.Filters)
		p.protectID(c)
	}
	return c
}

// protectID refuses a mapping by which an update could change the id.
func (p parser) protectID(c *collection) {
	for _, path := range c.format.Type().Paths() {
		for _, place := range c.format.Places(path) {
			if place.Field.String() == c.id.String() && !place.ReadOnly && !place.CreateOnly {
				p.fail(place.Key, "is stored in the id field, so it must be create_only or read_only")
			}
		}
	}
}

func (c *collection) supports(op adapters.Operation) bool {
	switch op {
	case adapters.OpSearch:
		return c.route.Exists()
	case adapters.OpCreate:
		return c.create.Exists()
	case adapters.OpUpdate:
		return c.update.Exists() || slices.ContainsFunc(c.rosters, (*roster).hasRoutes)
	case adapters.OpDelete:
		return c.delete.Exists()
	default:
		return true
	}
}

// takes reports whether resources of the kind can be members.
func (c *collection) takes(kind scim.Kind) bool {
	return slices.ContainsFunc(c.rosters, func(r *roster) bool { return r.takes(kind) })
}

// canRemove reports whether members of the kind can be taken out.
func (c *collection) canRemove(kind scim.Kind) bool {
	return slices.ContainsFunc(c.rosters, func(r *roster) bool {
		return r.takes(kind) && (r.remove.Exists() || r.isInRecord() && c.update.Exists())
	})
}

// place returns where an attribute is stored, if that is in one field.
func (c *collection) place(path scim.Path) (record.Place, bool) {
	if places := c.format.Places(path); len(places) == 1 {
		return places[0], true
	}
	return record.Place{}, false
}

func (c *collection) name() scim.Path {
	return mapping.NamePath(c.kind)
}

// apiID returns the API's id for a SCIM id, or false if it can have none.
func (c *collection) apiID(id string) (string, bool) {
	apiID, prefixed := strings.CutPrefix(id, c.idPrefix)
	return apiID, prefixed && apiID != "" && len(apiID) <= maxIDLength && (c.idPattern == nil || c.idPattern.MatchString(apiID))
}

func noun(kind scim.Kind) string {
	return strings.ToLower(string(kind))
}
