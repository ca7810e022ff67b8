package bulk

import (
	"regexp"
	"strings"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

const referencePrefix = "bulkId:"

var (
	linkPath        = regexp.MustCompile(`(?i)(^|:)(members|manager)($|[.\[])`)
	quotedReference = regexp.MustCompile(`"` + referencePrefix + `[^"\\]*"`)
)

// rewrite replaces each reference in the operation with what resolve returns.
// It looks only where an id can stand: elsewhere, "bulkId:x" is a client's own text.
func (o *Operation) rewrite(resolve func(bulkID string) string) {
	if bulkID, ok := strings.CutPrefix(o.ID, referencePrefix); ok {
		o.ID = resolve(bulkID)
	}
	o.Data = rewriter(resolve).value(o.Data, false)
}

type rewriter func(bulkID string) string

func (resolve rewriter) value(value scim.Value, inLink bool) scim.Value {
	switch value := value.(type) {
	case scim.String:
		if bulkID, ok := strings.CutPrefix(string(value), referencePrefix); ok && inLink {
			return scim.String(resolve(bulkID))
		}
	case scim.List:
		for i, element := range value {
			value[i] = resolve.value(element, inLink)
		}
	case scim.Object:
		resolve.object(value, inLink)
	}
	return value
}

func (resolve rewriter) object(object scim.Object, inLink bool) {
	patchesLink := linkPath.MatchString(textOf(object, "path"))
	for name, member := range object {
		if path, ok := member.(scim.String); ok && patchesLink && strings.EqualFold(name, "path") {
			object[name] = resolve.path(path)
			continue
		}
		holdsLink := (inLink || patchesLink) && strings.EqualFold(name, "value")
		object[name] = resolve.value(member, holdsLink || !inLink && linkPath.MatchString(name))
	}
}

// path handles `members[value eq "bulkId:x"]`.
func (resolve rewriter) path(path scim.String) scim.String {
	return scim.String(quotedReference.ReplaceAllStringFunc(string(path), func(quoted string) string {
		id := resolve(strings.TrimPrefix(strings.Trim(quoted, `"`), referencePrefix))
		return string(jsontext.Append(nil, scim.String(id)))
	}))
}
