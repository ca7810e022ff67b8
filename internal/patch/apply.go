package patch

import (
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Reads selects what Apply needs of the current resource. Links cost further
// searches, so they are read only if an operation depends on them.
func (p *Patch) Reads() scim.Selection {
	var unread []scim.Path
	for _, link := range []scim.Path{scim.PathMembers, scim.PathGroups, scim.PathManager} {
		needs := func(op operation) bool {
			return op.path.Parent() == link && (link != scim.PathMembers || op.where != nil)
		}
		if !slices.ContainsFunc(p.operations, needs) {
			unread = append(unread, link)
		}
	}
	return scim.Except(unread...)
}

// Apply runs the operations in order on a copy of current, and returns the
// change that they add up to. Its error is a [*scim.Error].
func (p *Patch) Apply(current scim.Resource) (adapters.Change, error) {
	before := current.Attributes.Clone()
	change := adapters.Change{Attributes: before.Clone()}
	members := newMembership(before.Get(scim.PathMembers))
	var work effort
	for _, op := range p.operations {
		var err error
		switch op.path.Parent() {
		case scim.PathPassword:
			password, _ := op.value.(scim.String)
			change.Password = string(password)
		case scim.PathMembers:
			err = members.apply(op, &work)
		case scim.PathID, scim.PathGroups:
			err = checkRepeated(op, current)
		default:
			err = p.applyToAttribute(op, change.Attributes, &work)
		}
		if err != nil {
			return adapters.Change{}, inOperation(op.index, err)
		}
	}
	change.Members = members.change()
	return p.schema.Finish(before, change)
}

func checkRepeated(op operation, current scim.Resource) error {
	sent, err := intake.LinkedIDs(op.path, op.value)
	stored, _ := intake.LinkedIDs(op.path, current.Get(op.path))
	slices.Sort(sent)
	slices.Sort(stored)
	if err != nil || !slices.Equal(sent, stored) {
		return intake.NotWritable(op.path)
	}
	return nil
}

func (p *Patch) applyToAttribute(op operation, attributes scim.Object, work *effort) error {
	parent := op.path.Parent()
	attribute, old := p.schema.Known.Attribute(parent), attributes.Get(parent)
	if attribute.MultiValued {
		if err := work.spend(op, len(scim.Elements(old))); err != nil {
			return err
		}
		list, err := elements{attribute: attribute, list: slices.Clone(scim.Elements(old)), labels: p.labelsOf(parent)}.apply(op)
		attributes.Set(parent, list)
		return err
	}
	if op.where != nil && !(filter.Element{Where: op.where}).MatchElement(old) {
		if op.verb == remove {
			return nil
		}
		return noTarget(op)
	}
	attributes.Set(op.path, intake.Merge(attributes.Get(op.path), op.value))
	return nil
}

// labelsOf lists the types that the RFC or the tenant's mapping names for an attribute's elements.
func (p *Patch) labelsOf(path scim.Path) []string {
	var labels []string
	for _, resourceType := range []*scim.ResourceType{scim.Standard(p.schema.Mapped.Kind), p.schema.Mapped} {
		if label := resourceType.Attribute(path.Child("type")); label != nil {
			labels = append(labels, label.CanonicalValues...)
		}
	}
	return labels
}

func noTarget(op operation) error {
	return scim.Errorf(scim.NoTarget, "No element of %s matches the filter.", op.path.Parent())
}
