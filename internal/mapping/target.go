package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// Target is the SCIM side of a rule.
type Target struct {
	Path scim.Path
	// Label, unless "", confines the rule to the elements of that type.
	Label string
}

// String returns the target as a PATCH path.
func (t Target) String() string {
	if t.Label == "" {
		return t.Path.String()
	}
	return fmt.Sprintf("%s[type eq %q].%s", t.Path.Parent(), t.Label, t.Path.Sub)
}

// covers reports whether other is t or a part of it.
func (t Target) covers(other Target) bool {
	return strings.EqualFold(t.Path.Parent().String(), other.Path.Parent().String()) &&
		(t.Path.Sub == "" || strings.EqualFold(t.Path.Sub, other.Path.Sub)) &&
		(t.Label == "" || t.Label == other.Label)
}

var (
	labelFilter   = regexp.MustCompile(`(?i)\[\s*type\s+eq\s+"([^"]+)"\s*\]`)
	extensionPath = regexp.MustCompile(`(?i)^(urn:[^\s\[\]"]+):([a-z][\w-]*)(?:\.([a-z][\w-]*))?$`)
)

// parseTarget reads a key of [Config.Attributes].
func parseTarget(kind scim.Kind, key string) (Target, error) {
	var target Target
	if match := labelFilter.FindStringSubmatch(key); match != nil {
		target.Label = strings.ToLower(match[1])
		key = strings.Replace(key, match[0], "", 1)
	}
	standard := scim.Standard(kind)
	if path, attribute := standard.Resolve(key); attribute != nil {
		target.Path = path
		if path == scim.PathID || path.Name == "meta" {
			return target, errors.New("is set by the backend and cannot be mapped")
		}
		if target.Label != "" && !standard.Attribute(path.Parent()).MultiValued {
			return target, fmt.Errorf("%s has a single value, so it has no types", path.Parent())
		}
		return target, nil
	}
	match := extensionPath.FindStringSubmatch(key)
	if match == nil || strings.EqualFold(match[1], standard.Core.URN) {
		return target, fmt.Errorf("is no SCIM attribute of a %s; put a schema URN before one of your own, as in urn:example:%[1]s:badge", kind)
	}
	target.Path = scim.Path{Extension: match[1], Name: match[2], Sub: match[3]}
	if schema := standard.Extension(match[1]); schema != nil {
		target.Path.Extension = schema.URN
	}
	return target, nil
}

// complete reads `emails` as `emails.value`, and `members.value` as `members`.
func (t Target) complete(kind scim.Kind) Target {
	attribute := scim.Standard(kind).Attribute(t.Path.Parent())
	switch {
	case alwaysNative[t.Path.Parent()]:
		t.Path.Sub = ""
	case t.Path.Sub == "" && (t.Label != "" || attribute != nil && attribute.Sub("value") != nil):
		t.Path.Sub = "value"
	}
	return t
}

var alwaysNative = map[scim.Path]bool{scim.PathPassword: true, scim.PathGroups: true, scim.PathMembers: true}
