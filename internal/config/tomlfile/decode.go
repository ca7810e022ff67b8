package tomlfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/scimgate/scimgate/internal/setting"
)

// decoder copies a parsed document into a struct, and carries on past faults.
type decoder struct {
	folder   string
	root     reflect.Type
	problems setting.Problems
	warnings setting.Problems
	// undecoded holds the keys that were given but left unset.
	undecoded []string
}

func (d *decoder) fail(key, format string, args ...any) {
	d.problems.Add(key, format, args...)
	d.undecoded = append(d.undecoded, key)
}

func (d *decoder) decode(key string, value any, target reflect.Value) {
	_, isTable := value.(map[string]any)
	switch kind := target.Kind(); {
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		d.decode(key, value, target.Elem())
	case kind == reflect.Interface:
		target.Set(reflect.ValueOf(value))
	case readsText(target.Type()) && (!isTable || kind != reflect.Struct || len(fieldsOf(target.Type())) == 0):
		d.scalar(key, value, target)
	case kind == reflect.Struct:
		d.table(key, value, target)
	case kind == reflect.Map:
		d.entries(key, value, target)
	case kind == reflect.Slice:
		d.list(key, value, target)
	default:
		d.scalar(key, value, target)
	}
}

func (d *decoder) scalar(key string, value any, target reflect.Value) {
	if err := setScalar(target, value); err != nil {
		d.fail(key, "%v", err)
	}
}

func (d *decoder) table(key string, value any, target reflect.Value) {
	fields := fieldsOf(target.Type())
	table, ok := value.(map[string]any)
	if !ok {
		d.shorthand(key, value, target, fields)
		return
	}
	var known []string
	for _, f := range fields {
		known = append(known, f.spellings()...)
		given := slices.DeleteFunc(f.spellings(), func(name string) bool { return table[name] == nil })
		switch len(given) {
		case 0:
			continue
		case 1:
			if d.field(child(key, given[0]), given[0], table[given[0]], f, target) {
				continue
			}
		default:
			d.fail(child(key, given[1]), "conflicts with %s; keep one of them", given[0])
		}
		d.undecoded = append(d.undecoded, child(key, f.name))
	}
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(known, name) {
			d.problems.Add(child(key, name), "is not a known key%s", d.advice(name, known))
		}
	}
}

// shorthand takes a lone value in place of a table.
func (d *decoder) shorthand(key string, value any, target reflect.Value, fields []field) {
	i := slices.IndexFunc(fields, func(f field) bool { return f.has("shorthand") })
	if i < 0 {
		d.fail(key, "must be a table, not %s", describe(value))
		return
	}
	d.field(key, fields[i].name, value, fields[i], target)
}

// field sets f from the value given under one of its spellings. It reports
// false if a secret or a file could not be had.
func (d *decoder) field(key, spelling string, value any, f field, table reflect.Value) bool {
	target := table.FieldByIndex(f.index)
	if !slices.ContainsFunc([]string{"secret", "digest", "path", "contents"}, f.has) {
		d.decode(key, value, target)
		return true
	}
	resolved, err := d.resolve(key, f, spelling[len(f.name):], value)
	if err != nil {
		d.fail(key, "%v", err)
		return false
	}
	target.Set(reflect.ValueOf(resolved).Convert(target.Type()))
	return true
}

func (d *decoder) entries(key string, value any, target reflect.Value) {
	table, ok := value.(map[string]any)
	if !ok {
		d.fail(key, "must be a table, not %s", describe(value))
		return
	}
	target.Set(reflect.MakeMapWithSize(target.Type(), len(table)))
	for _, name := range slices.Sorted(maps.Keys(table)) {
		index, element := reflect.New(target.Type().Key()).Elem(), reflect.New(target.Type().Elem()).Elem()
		if err := setName(index, name); err != nil {
			d.fail(child(key, name), "%v", err)
			continue
		}
		d.decode(child(key, name), table[name], element)
		target.SetMapIndex(index, element)
	}
}

func (d *decoder) list(key string, value any, target reflect.Value) {
	switch value := value.(type) {
	case []any:
		target.Set(reflect.MakeSlice(target.Type(), len(value), len(value)))
		for i, element := range value {
			d.decode(fmt.Sprintf("%s[%d]", key, i), element, target.Index(i))
		}
	case map[string]any:
		d.fail(key, "must be a list, not a table; a list of tables takes double brackets, as in [[%s]]", key)
	default:
		d.fail(key, "must be a list in [brackets], not %s", describe(value))
	}
}
