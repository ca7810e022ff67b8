package patch

import (
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// admitMembers is strict where a guess could empty a group.
func (p *parser) admitMembers(op operation) error {
	named, namesMembers := namedMembers(op.where)
	switch {
	case op.implied && op.value == nil:
		return nil
	case !p.Keeps(scim.PathMembers), op.path.Sub != "" && (op.verb != remove || op.where == nil || op.path.Sub != "value"):
		return intake.NotWritable(op.path)
	case op.verb == remove && op.where != nil && !namesMembers && op.value != nil:
		return scim.Errorf(scim.InvalidValue, `Choose the members to remove by a filter or by "value", not by both.`)
	case op.verb == remove && op.where != nil:
		op.value, op.hasValue = nil, false
	case op.hasValue && op.value == nil:
		return scim.Errorf(scim.InvalidValue, `"value" is null. To remove all members, replace them with [], or leave "value" out of a "remove".`)
	}
	if err := p.checkFilter(op); err != nil {
		return err
	}
	ids, err := intake.LinkedIDs(scim.PathMembers, op.value)
	if err != nil {
		return err
	}
	// The usual filter names its members, so the list need not be read.
	if namesMembers && op.verb == remove {
		ids, op.where, op.hasValue = named, nil, true
	}
	if op.verb == add {
		op.where = nil
	}
	op.members = ids
	p.operations = append(p.operations, op)
	return nil
}

func namedMembers(where filter.Expr) (ids []string, ok bool) {
	switch where := where.(type) {
	case filter.Comparison:
		id, _ := where.Value.(scim.String)
		return []string{string(id)}, where.Operator == filter.Equal && where.Path.Sub == "value"
	case filter.Or:
		for _, term := range where {
			named, ok := namedMembers(term)
			if !ok {
				return nil, false
			}
			ids = append(ids, named...)
		}
		return ids, true
	default:
		return nil, false
	}
}

// membership adds up operations on members into adds and removes.
type membership struct {
	// stored is empty unless an operation has a filter.
	stored scim.List
	// wanted says, for each id that was named, whether it is to be a member.
	wanted  map[string]bool
	cleared bool
}

func newMembership(stored scim.Value) *membership {
	return &membership{stored: scim.Elements(stored), wanted: map[string]bool{}}
}

func (m *membership) apply(op operation, work *effort) error {
	switch {
	case op.where != nil:
		if err := work.spend(op, len(m.stored)+len(m.wanted)); err != nil {
			return err
		}
		matches := m.matching(op.where)
		if len(matches) == 0 && op.verb == replace {
			return noTarget(op)
		}
		m.want(matches, false)
	case op.verb == replace, op.verb == remove && !op.hasValue:
		m.stored, m.cleared = nil, true
		clear(m.wanted)
	}
	m.want(op.members, op.verb != remove)
	return nil
}

func (m *membership) want(ids []string, isMember bool) {
	for _, id := range ids {
		m.wanted[id] = isMember
	}
}

// matching returns the members, as they stand after the operations so far, that satisfy where.
func (m *membership) matching(where filter.Expr) []string {
	candidates := map[string]scim.Object{}
	for id := range m.wanted {
		candidates[id] = scim.Object{"value": scim.String(id)}
	}
	for _, element := range m.stored {
		member, _ := element.(scim.Object)
		candidates[member.Text("value")] = member
	}
	var ids []string
	for id, member := range candidates {
		if isMember, named := m.wanted[id]; (isMember || !named) && (filter.Element{Where: where}).MatchElement(member) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (m *membership) change() adapters.MemberChange {
	change := adapters.MemberChange{RemoveOthers: m.cleared}
	for _, id := range slices.Sorted(maps.Keys(m.wanted)) {
		if m.wanted[id] {
			change.Add = append(change.Add, id)
		} else if !m.cleared {
			change.Remove = append(change.Remove, id)
		}
	}
	return change
}
