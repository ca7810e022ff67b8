package patch

import (
	"slices"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// choose returns the positions that the operation is aimed at.
func (e elements) choose(op operation, template scim.Object) []int {
	main := slices.IndexFunc(e.list, intake.IsPrimary)
	mark, namesMark := template["primary"]
	switch {
	case op.where == nil && op.value != nil && len(e.list) > 1:
		// Setting `emails.value` in every element would lose all addresses but one.
		return []int{max(main, 0)}
	case !namesMark:
		return e.matching(op.where, nil)
	case main >= 0:
		return e.matching(op.where, scim.Object{"primary": scim.Bool(false)})
	}
	// Most fields have no place for the primary mark, so the client's is gone. The
	// rest of the filter decides; where there is no rest, the main element is the one for work.
	chosen := e.matching(op.where, scim.Object{"primary": mark})
	if len(template) == 1 {
		chosen = slices.DeleteFunc(chosen, func(i int) bool { return isForWork(e.list[i]) != intake.IsPrimary(template) })
	}
	if intake.IsPrimary(template) && len(chosen) > 1 {
		return chosen[:1]
	}
	return chosen
}

// matching takes from assumed what an element does not say.
func (e elements) matching(where filter.Expr, assumed scim.Object) []int {
	var positions []int
	for i, element := range e.list {
		if where == nil || (filter.Element{Where: where}).MatchElement(intake.Merge(assumed, element)) {
			positions = append(positions, i)
		}
	}
	return positions
}

func isForWork(element scim.Value) bool {
	object, _ := element.(scim.Object)
	return object.Text("type") == "work"
}

// describedBy returns the element that a filter of nothing but equalities describes.
func describedBy(where filter.Expr) (_ scim.Object, ok bool) {
	switch where := where.(type) {
	case nil:
		return scim.Object{}, true
	case filter.Comparison:
		if where.Operator == filter.Equal && where.Path.Sub != "" {
			return scim.Object{where.Path.Sub: where.Value}, true
		}
	case filter.And:
		element := scim.Object{}
		for _, term := range where {
			part, ok := describedBy(term)
			if !ok {
				return nil, false
			}
			element, _ = intake.Merge(element, part).(scim.Object)
		}
		return element, true
	}
	return nil, false
}
