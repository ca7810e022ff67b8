package tomlfile

import (
	"encoding"
	"reflect"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/setting"
)

// The other ways to give a secret, as suffixes of its key.
const (
	fromFile = "_file"
	fromEnv  = "_env"
	asDigest = "_sha256"
)

// field is one key of a table.
type field struct {
	name    string
	options []string
	index   []int
	typ     reflect.Type
}

func (f field) has(option string) bool {
	return slices.Contains(f.options, option)
}

// spellings lists the keys that set the field.
func (f field) spellings() []string {
	switch {
	case f.has("digest"):
		return []string{f.name, f.name + fromFile, f.name + fromEnv, f.name + asDigest}
	case f.has("secret"):
		return []string{f.name, f.name + fromFile, f.name + fromEnv}
	default:
		return []string{f.name}
	}
}

// fieldsOf lists the keys of a struct. Those of an embedded struct stand in the
// outer table, as do those of a field tagged `toml:",inline"`.
func fieldsOf(table reflect.Type) []field {
	var fields []field
	for member := range table.Fields() {
		tag := strings.Split(member.Tag.Get("toml"), ",")
		f := field{name: tag[0], options: tag[1:], index: member.Index, typ: member.Type}
		switch {
		case f.name == "" && (member.Anonymous || f.has("inline")):
			for _, inner := range fieldsOf(f.typ) {
				inner.index = slices.Concat(f.index, inner.index)
				fields = append(fields, inner)
			}
		case f.name != "" && f.name != "-":
			fields = append(fields, f)
		}
	}
	return fields
}

// Key is a key that a file can have.
type Key struct {
	// Table is like "tenants.NAME.credentials", or "" at the top.
	Table string
	Name  string
}

// Keys lists the keys of a struct and of all the tables below it.
func Keys(root reflect.Type) []Key {
	return keysBelow("", root, nil)
}

func keysBelow(table string, t reflect.Type, above []reflect.Type) []Key {
	if slices.Contains(above, t) {
		return nil
	}
	var keys []Key
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice:
		keys = keysBelow(table, t.Elem(), above)
	case reflect.Map:
		keys = keysBelow(child(table, "NAME"), t.Elem(), above)
	case reflect.Struct:
		for _, f := range fieldsOf(t) {
			keys = append(keys, Key{Table: table, Name: f.name})
			keys = append(keys, keysBelow(child(table, f.name), f.typ, append(above, t))...)
		}
	default:
	}
	return keys
}

func readsText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// child spells the key of name within table.
func child(table, name string) string {
	if table == "" {
		return setting.Quote(name)
	}
	return table + "." + setting.Quote(name)
}

// within reports whether key is outer or lies inside it.
func within(key, outer string) bool {
	rest, ok := strings.CutPrefix(key, outer)
	return ok && (rest == "" || rest[0] == '.' || rest[0] == '[')
}
