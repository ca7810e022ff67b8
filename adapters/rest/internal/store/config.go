package store

import (
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
)

// Layout describes the users and groups of an API.
//
// A route is a method and a path, such as "GET /users/{id}". One that is empty
// or "none" is an operation that the API does not have.
type Layout struct {
	Users Users `toml:"users"`
	// Groups is nil if there are none.
	Groups *Groups `toml:"groups"`
	// UsersOnly serves no groups, whatever the preset has.
	UsersOnly bool `toml:"users_only"`
	// Paging holds for each list that has no paging of its own.
	Paging paging.Config `toml:"paging"`
	// MaxScan bounds the records that one search may read.
	MaxScan        int  `toml:"max_scan"`
	WritePasswords bool `toml:"write_passwords"`
	// IgnoreETags keeps If-Match from an API that sends ETags but refuses them.
	IgnoreETags bool `toml:"ignore_etags"`
	// EnforcesUniqueness says that the API itself refuses a name that is taken.
	EnforcesUniqueness bool `toml:"enforces_uniqueness"`
	// RemovesLinks says that a delete in the API also ends memberships and manager links.
	RemovesLinks *bool `toml:"removes_links"`
}

// Listing describes a list.
type Listing struct {
	List string `toml:"list"`
	// ListField is the array in the answer, unless the answer is one.
	ListField string         `toml:"list_field"`
	Paging    *paging.Config `toml:"paging"`
	// IDField is where an item has its id.
	IDField string `toml:"id_field"`
}

// Collection describes what users and groups have in common.
type Collection struct {
	Listing
	record.Config

	Get    string `toml:"get"`
	Create string `toml:"create"`
	// Update sends the whole record, unless its method is PATCH.
	Update          string `toml:"update"`
	UpdateMediaType string `toml:"update_media_type"`
	Delete          string `toml:"delete"`

	// ItemField and RequestField are the envelopes around one record in an answer and in a request.
	ItemField    string `toml:"item_field"`
	RequestField string `toml:"request_field"`
	// OmitFields are read but not sent back with an update.
	OmitFields []string `toml:"omit_fields"`
	// Summaries says that the items of a list lack some fields of the record.
	Summaries bool `toml:"summaries"`

	// IDPattern keeps from the API the ids that cannot be its own.
	IDPattern     string `toml:"id_pattern"`
	CreatedField  string `toml:"created_field"`
	ModifiedField string `toml:"modified_field"`
	// VersionField changes with every write, one of members too.
	VersionField string `toml:"version_field"`

	// Filters is keyed by SCIM path.
	Filters map[string]Filter `toml:"filters"`
}

// Filter says how the API finds the records in which an attribute has a value.
type Filter struct {
	// Query is added to the list route, as in "login={value}".
	Query string `toml:"query,shorthand"`
	// Get is a route for the one record, in place of Query.
	Get string `toml:"get"`
	// IgnoresCase says that the API finds the value in any letter case.
	IgnoresCase bool `toml:"ignores_case"`
	// Join, for ids, stands between several values. "&" repeats the parameter.
	Join string `toml:"join"`
}

// Users describes the users of an API.
type Users struct {
	Collection
	Groups *UserGroups `toml:"groups"`
	// MissingMeansDisabled is for an API that leaves out a field that is false.
	MissingMeansDisabled bool `toml:"missing_means_disabled"`
}

// UserGroups says where the API tells the groups of a user: in a field or in a list.
type UserGroups struct {
	Listing
	Field     string `toml:"field,shorthand"`
	NameField string `toml:"name_field"`
}

// Groups describes the groups of an API.
type Groups struct {
	Collection
	// IDPrefix goes before the API's id, to tell group 7 from user 7.
	IDPrefix string   `toml:"id_prefix"`
	Members  *Members `toml:"members"`
	// Subgroups is for an API that keeps the groups in a group apart from its users.
	Subgroups *Members `toml:"subgroups"`
}

// Members describes a list of members. It is read from a field of the group or
// from a route, and written by Add and Remove or else with the group.
type Members struct {
	Listing
	Field  string `toml:"field,shorthand"`
	Add    string `toml:"add"`
	Remove string `toml:"remove"`
	// AddBody and RemoveBody map fields to templates.
	AddBody    map[string]string `toml:"add_body"`
	RemoveBody map[string]string `toml:"remove_body"`
	// HoldsGroups says that groups can be in the list too. TypeField tells them from users.
	HoldsGroups bool   `toml:"holds_groups"`
	TypeField   string `toml:"type_field"`
}
