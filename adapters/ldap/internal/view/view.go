// Package view reshapes the fields that a directory does not store as SCIM needs them,
// and names the notes that the gateway leaves in an entry.
package view

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
)

// Notes is the attribute in which the gateway keeps what has no attribute of its
// own. Stock OpenLDAP and AD both have it, and it holds many values.
const Notes = "labeledURI"

// The notes. All begin with NotePrefix.
const (
	NotePrefix = "urn:scimgate:note:"
	// Unfinished marks a new account that still waits for its password.
	Unfinished = NotePrefix + "unfinished"
	// SettingPassword precedes a random text, and marks an account whose password some process is about to set.
	SettingPassword = NotePrefix + "setting-password:"
	// Moving marks an entry from before its rename until all links have followed.
	Moving = NotePrefix + "moving"
	// FormerDN and FormerName precede what those links may still hold.
	FormerDN   = Moving + ":dn:"
	FormerName = Moving + ":name:"
	// BareUserName says that the gateway added the suffix of the userPrincipalName.
	BareUserName = NotePrefix + "bare-user-name"
)

// View stands between the mapping and one field.
type View struct {
	Field string
	// Needs lists the other attributes that Show and Store look at.
	Needs []string
	Show  func(*directory.Entry) []string
	Store func(entry *directory.Entry, values []string) []directory.Change
	// Places says where a filter finds the values that are shown.
	Places []translate.Place
}

var (
	toPostal   = strings.NewReplacer(`\`, `\5C`, "$", `\24`, "\r\n", "$", "\n", "$")
	fromPostal = strings.NewReplacer(`\5C`, `\`, `\5c`, `\`, `\24`, "$", "$", "\n")
)

// Postal shows the "$" between the lines of a postal address (RFC 4517) as a line break.
func Postal(field string) View {
	convert := func(replacer *strings.Replacer, values []string) []string {
		converted := make([]string, len(values))
		for i, value := range values {
			converted[i] = replacer.Replace(value)
		}
		return converted
	}
	return View{
		Field: field, Places: []translate.Place{{Field: field}},
		Show: func(entry *directory.Entry) []string { return convert(fromPostal, entry.Values(field)) },
		Store: func(_ *directory.Entry, values []string) []directory.Change {
			return []directory.Change{directory.Replace(field, convert(toPostal, values)...)}
		},
	}
}

// Difference changes a field value by value, so that what others write to it meanwhile stays.
func Difference(field string, old, wanted []string) []directory.Change {
	missingFrom := func(others, values []string) []string {
		return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return slices.Contains(others, value) })
	}
	var changes []directory.Change
	if gone := missingFrom(wanted, old); len(gone) > 0 {
		changes = append(changes, directory.Delete(field, gone...))
	}
	if added := missingFrom(old, wanted); len(added) > 0 {
		changes = append(changes, directory.Add(field, added...))
	}
	return changes
}
