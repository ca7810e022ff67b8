package store

import (
	"slices"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// entry is a record as it was read. It belongs to one operation.
type entry struct {
	in     *collection
	record scim.Object
	// apiID is the id in the API's own JSON type.
	apiID scim.Value
	etag  string
	// isSummary says that the record may lack fields.
	isSummary bool

	members    []member
	hasMembers bool
	groups     scim.List
	hasGroups  bool
}

// entryOf returns nil for what is no record with an id.
func (c *collection) entryOf(value scim.Value) *entry {
	record, _ := value.(scim.Object)
	if c.id.Text(record) == "" {
		return nil
	}
	return &entry{in: c, record: record, apiID: c.id.Get(record)}
}

// id returns the SCIM id.
func (e *entry) id() string {
	return e.in.idPrefix + literal.Text(e.apiID)
}

func (e *entry) placeholders() httpapi.Values {
	return httpapi.Values{idName: literal.Text(e.apiID)}
}

// attributes returns the selected ones, but not members or groups.
func (e *entry) attributes(selection scim.Selection) scim.Object {
	attributes := e.in.format.Read(e.record, selection)
	if e.in.kind != scim.User || !selection.Has(scim.PathActive) || attributes.Get(scim.PathActive) != nil {
		return attributes
	}
	if places := e.in.format.Places(scim.PathActive); places == nil {
		attributes.Set(scim.PathActive, scim.Bool(true))
	} else if e.in.missingMeansDisabled && e.record != nil && places[0].Field.Get(e.record) == nil {
		attributes.Set(scim.PathActive, scim.Bool(false))
	}
	return attributes
}

// revision is a digest of all that SCIM sees. The API's ETag will not do: lists
// have none, and it may not cover the members.
func (e *entry) revision(attributes scim.Object) string {
	c := e.in
	state := scim.List{attributes, scim.String(c.version.Text(e.record)), scim.String(c.modified.Text(e.record))}
	if c.revisionCoversMembers() {
		ids := make([]string, len(e.members))
		for i, member := range e.members {
			ids[i] = string(member.roster.holds) + member.apiID
		}
		slices.Sort(ids)
		for _, id := range ids {
			state = append(state, scim.String(id))
		}
	}
	return strconv.FormatUint(xxhash.Sum64(jsontext.Append(make([]byte, 0, 512), state)), 36)
}

// revisionCoversMembers is false where the version does that without further calls.
func (c *collection) revisionCoversMembers() bool {
	return c.rosters != nil && (!c.version.IsSet() || !c.listsMembers())
}

// listsMembers reports whether it takes a call to learn the members of a group.
func (c *collection) listsMembers() bool {
	return slices.ContainsFunc(c.rosters, func(r *roster) bool { return r.route.Exists() })
}

var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateTime}

// timeOf reads the usual spellings of a time, and returns zero for any other.
func timeOf(text string) time.Time {
	const millisecondsFrom = 1e11 // As seconds, this would be the year 5138.
	if text == "" {
		return time.Time{}
	}
	if count, err := strconv.ParseInt(text, 10, 64); err == nil && count > 0 && count < 1000*millisecondsFrom {
		if count >= millisecondsFrom {
			return time.UnixMilli(count)
		}
		return time.Unix(count, 0)
	}
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, text); err == nil {
			return moment
		}
	}
	return time.Time{}
}
