// Package patch reads the PATCH requests of RFC 7644, section 3.5.2, and works
// out the change that one makes to a resource.
package patch

import (
	"errors"
	"strings"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Patch is a checked request.
type Patch struct {
	schema     intake.Schema
	operations []operation
}

type verb string

const (
	add     verb = "add"
	remove  verb = "remove"
	replace verb = "replace"
)

// operation has one target. One that was sent without a path becomes one for each key of its value.
type operation struct {
	// index is the position in the request's Operations.
	index int
	verb  verb
	path  scim.Path
	// where is nil if the path has no filter.
	where    filter.Expr
	value    scim.Value
	hasValue bool
	// members stands in for value if the path is that of members.
	members []string
	// implied says that the path was a key in the value, where clients repeat
	// attributes that they do not mean to change.
	implied bool
}

// Limits bound the size of a request.
type Limits struct {
	Operations int
	Filter     filter.Limits
}

type parser struct {
	*intake.Reader
	limits     Limits
	operations []operation
}

// Parse reads a request. Its error is a [*scim.Error].
func Parse(body scim.Value, reader *intake.Reader, limits Limits) (*Patch, error) {
	message, _ := body.(scim.Object)
	member, _ := intake.Member(message, "Operations")
	list, _ := member.(scim.List)
	switch {
	case len(list) == 0:
		return nil, scim.Errorf(scim.InvalidSyntax, `The body must be an object with a list of one or more "Operations".`)
	case len(list) > limits.Operations:
		return nil, scim.Errorf(scim.TooMany, "The request has %d operations, and the limit is %d.", len(list), limits.Operations)
	}
	p := parser{Reader: reader, limits: limits}
	for i, raw := range list {
		if err := p.parseOperation(i, raw); err != nil {
			return nil, inOperation(i, err)
		}
	}
	return &Patch{schema: reader.Schema, operations: p.operations}, nil
}

func inOperation(index int, err error) error {
	if fault, ok := errors.AsType[*scim.Error](err); ok {
		return scim.Errorf(fault.Type, "Operations[%d]: %s", index, fault.Detail)
	}
	return err
}

func (p *parser) parseOperation(index int, raw scim.Value) error {
	message, _ := raw.(scim.Object)
	rawVerb, _ := intake.Member(message, "op")
	name, _ := rawVerb.(scim.String)
	rawPath, _ := intake.Member(message, "path")
	path, pathIsText := rawPath.(scim.String)
	op := operation{index: index, verb: verb(strings.ToLower(string(name)))}
	op.value, op.hasValue = intake.Member(message, "value")

	switch {
	case op.verb != add && op.verb != remove && op.verb != replace:
		return scim.Errorf(scim.InvalidSyntax, `"op" must be "add", "remove" or "replace".`)
	case rawPath != nil && !pathIsText:
		return scim.Errorf(scim.InvalidPath, `"path" must be a string.`)
	case op.verb == remove && path == "":
		return scim.Errorf(scim.NoTarget, `"remove" needs a "path".`)
	case op.verb == remove && !op.hasValue && strayValue(message) != "":
		return scim.Errorf(scim.InvalidSyntax, `What is to be removed must be in "value", not in %.40q.`, strayValue(message))
	case op.verb != remove && !op.hasValue:
		return scim.Errorf(scim.InvalidValue, `%q needs a "value".`, op.verb)
	case path == "":
		return p.expand(op, "")
	default:
		return p.target(op, string(path))
	}
}

// strayValue names a member that holds what seems meant for "value". To pass it
// over would turn the removal of a few members into the removal of all.
func strayValue(message scim.Object) string {
	for _, name := range intake.Names(message) {
		switch message[name].(type) {
		case scim.List, scim.Object:
			if !strings.EqualFold(name, "schemas") {
				return name
			}
		}
	}
	return ""
}

// expand takes each key of the value as a path.
func (p *parser) expand(op operation, prefix string) error {
	object, ok := op.value.(scim.Object)
	if !ok {
		return scim.Errorf(scim.InvalidValue, `"value" must be an object of attributes, since "path" names no attribute.`)
	}
	op.implied = true
	for _, key := range intake.Names(object) {
		op.value = object[key]
		if err := p.target(op, prefix+key); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) target(op operation, text string) (err error) {
	if schema := p.SchemaNamed(text); schema != nil {
		return p.wholeSchema(op, schema)
	}
	// As in a PUT, unknown keys are passed over, so that they cannot hold up a disable.
	name, _, _ := strings.Cut(text, "[")
	if _, attribute := p.Known.Resolve(name); attribute == nil && op.implied || strings.EqualFold(text, "schemas") {
		return nil
	}
	if op.path, op.where, err = filter.ParsePath(text, p.Known, p.limits.Filter); err != nil {
		return err
	}
	return p.admit(op)
}

// wholeSchema handles a path that is just a URN.
func (p *parser) wholeSchema(op operation, schema *scim.Schema) error {
	if op.verb != remove && op.value != nil && op.value != scim.String("") {
		return p.expand(op, schema.URN+":")
	}
	if schema == p.Known.Core {
		return scim.Errorf(scim.InvalidPath, "The core schema cannot be removed.")
	}
	for _, path := range p.Mapped.Paths() {
		if path.Extension == schema.URN && p.Mapped.Attribute(path).Mutability != scim.ReadOnly {
			p.operations = append(p.operations, operation{index: op.index, verb: remove, path: path})
		}
	}
	return nil
}

// admit checks all that does not depend on the stored resource.
func (p *parser) admit(op operation) (err error) {
	switch parent := op.path.Parent(); {
	case parent == scim.PathPassword:
		return p.admitPassword(op)
	case parent == scim.PathMembers:
		return p.admitMembers(op)
	case parent.Extension == "" && setByServer[parent.Name]:
		return p.admitRepeated(op)
	case !p.Keeps(op.path), op.path == scim.PathManager.Child("$ref"):
		return p.Ignore(op.path, op.value)
	}
	if err := p.checkFilter(op); err != nil {
		return err
	}
	if op.verb == remove && op.path == scim.PathManager && op.where == nil {
		op.where = p.namedManager(op.value)
	}
	if op.verb == remove && !p.Known.Attribute(op.path).MultiValued {
		op.value = nil
	}
	if op.hasValue = op.value != nil; op.hasValue {
		op.value, err = p.Value(op.path, op.value)
	}
	p.operations = append(p.operations, op)
	return err
}

// namedManager confines a remove to the manager in its value, if there is one:
// it may come after the operation that adds the successor.
func (p *parser) namedManager(raw scim.Value) filter.Expr {
	ids, _ := intake.LinkedIDs(scim.PathManager, raw)
	if len(ids) != 1 {
		return nil
	}
	path := scim.PathManager.Child("value")
	return filter.Comparison{Path: path, Attribute: p.Known.Attribute(path), Operator: filter.Equal, Value: scim.String(ids[0])}
}

var setByServer = map[string]bool{"id": true, "meta": true, "groups": true}

// admitRepeated lets a client repeat what the server sets, but not change it.
func (p *parser) admitRepeated(op operation) error {
	switch {
	case op.implied && (op.path.Name == "meta" || intake.IsEmpty(op.value)):
		return nil
	case op.verb == remove || op.where != nil || op.path.Sub != "" || op.path.Name == "meta":
		return intake.NotWritable(op.path)
	}
	p.operations = append(p.operations, op)
	return nil
}

func (p *parser) admitPassword(op operation) (err error) {
	switch {
	case op.implied && intake.IsEmpty(op.value):
		return nil
	case !p.Keeps(op.path):
		return scim.Errorf(scim.NotMutable, "password cannot be changed: this tenant does not write passwords.")
	case op.verb == remove || intake.IsEmpty(op.value):
		return scim.Errorf(scim.NotMutable, "password can be replaced but not removed. To stop sign-ins, set active to false.")
	}
	op.value, err = p.Value(op.path, op.value)
	p.operations = append(p.operations, op)
	return err
}

// checkFilter refuses a filter on what is not stored. It would match nothing,
// and a remove would seem to succeed.
func (p *parser) checkFilter(op operation) error {
	for _, path := range filter.Paths(op.where) {
		if !p.Keeps(path) {
			return scim.Errorf(scim.InvalidFilter, "%s is not stored, so elements cannot be chosen by it.", path)
		}
	}
	return nil
}
