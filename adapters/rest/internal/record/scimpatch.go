package record

import (
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// Patch returns the PatchOp of RFC 7644, section 3.5.2.
func (p *passthrough) Patch(before, after scim.Object) scim.Object {
	return scim.Object{
		"schemas":    scim.List{scim.String("urn:ietf:params:scim:api:messages:2.0:PatchOp")},
		"Operations": operations("", before, after),
	}
}

func operations(prefix string, before, after scim.Object) scim.List {
	var all scim.List
	for _, name := range slices.Sorted(maps.Keys(withRemovals(before, after))) {
		path, old, value := prefix+name, before[name], after[name]
		oldObject, wasObject := old.(scim.Object)
		object, isObject := value.(scim.Object)
		switch {
		case path == "schemas" || scim.Equal(old, value):
		case path == "members":
			all = append(all, memberOperations(scim.Elements(old), scim.Elements(value))...)
		case prefix == "" && strings.Contains(name, ":"):
			all = append(all, operations(path+":", oldObject, object)...)
		case value == nil:
			all = append(all, operation("remove", path, nil))
		case wasObject && isObject && name != "manager":
			// To replace a complex value would leave the parts that have gone.
			all = append(all, operations(path+".", oldObject, object)...)
		default:
			all = append(all, operation("replace", path, value))
		}
	}
	return all
}

func memberOperations(before, after scim.List) scim.List {
	var all scim.List
	for _, member := range missingFrom(after, before) {
		id := jsontext.Append(nil, scim.String(memberID.Text(member)))
		all = append(all, operation("remove", "members[value eq "+string(id)+"]", nil))
	}
	if added := missingFrom(before, after); added != nil {
		all = append(all, operation("add", "members", added))
	}
	return all
}

var memberID = field.Of("value")

// missingFrom returns those of the members that the list does not have.
func missingFrom(list, members scim.List) scim.List {
	held := map[string]bool{}
	for _, member := range list {
		held[memberID.Text(member)] = true
	}
	var missing scim.List
	for _, member := range members {
		if !held[memberID.Text(member)] {
			missing = append(missing, member)
		}
	}
	return missing
}

func operation(op, path string, value scim.Value) scim.Object {
	operation := scim.Object{"op": scim.String(op), "path": scim.String(path)}
	if value != nil {
		operation["value"] = value
	}
	return operation
}
