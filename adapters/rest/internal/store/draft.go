package store

import (
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

var pathManagerID = scim.PathManager.Child("value")

// draft is a change that has been checked, and turned into what is to be sent.
type draft struct {
	adapters.Change
	// record is the whole record as it is to be.
	record scim.Object
	// joining and leaving are the members who do.
	joining []*entry
	leaving []member
}

// prepare checks a change to an entry, or to one without an id that is to be created.
func (r *reader) prepare(held *claims, current *entry, id string, change adapters.Change) (*draft, error) {
	c, d := current.in, &draft{Change: change}
	if err := d.settleActive(current); err != nil {
		return nil, err
	}
	var err error
	if d.record, err = c.format.Write(current.record, d.Attributes); err != nil {
		return nil, err
	}
	if place, mapped := c.place(scim.PathPassword); mapped && change.Password != "" {
		d.record = place.Field.Set(d.record, scim.String(change.Password))
	}
	if err := r.claimName(held, c, id, change); err != nil {
		return nil, err
	}
	manager := d.Attributes.Get(pathManagerID)
	hasNewManager := manager != nil && manager != current.attributes(scim.Only(scim.PathManager)).Get(pathManagerID)
	if hasNewManager || len(change.Members.Add) > 0 {
		if err := held.hold(r.links.enter(r.ctx)); err != nil {
			return nil, err
		}
	}
	if hasNewManager {
		return d, r.linkManager(d, literal.Text(manager))
	}
	if change.Members.IsEmpty() {
		return d, nil
	}
	if err := r.planMembers(d, current); err != nil {
		return nil, err
	}
	return d, r.refuseCircle(held, id, d.joining)
}

// settleActive makes a new user active unless told otherwise, and never lets an omission enable an old one.
func (d *draft) settleActive(current *entry) error {
	if current.in.kind != scim.User {
		return nil
	}
	if d.Attributes.Get(scim.PathActive) == scim.Bool(false) && current.in.format.Places(scim.PathActive) == nil {
		return unsupported("This API has no field for active, so a user cannot be disabled. Delete the user, or map active in the gateway's configuration.")
	}
	if d.Attributes.Get(scim.PathActive) == nil {
		d.Attributes = d.Attributes.Clone()
		d.Attributes.Set(scim.PathActive, current.attributes(scim.Only(scim.PathActive)).Get(scim.PathActive))
		if current.record == nil {
			d.Attributes.Set(scim.PathActive, scim.Bool(true))
		}
	}
	return nil
}

// linkManager checks the manager, and writes its id in the API's own JSON type.
func (r *reader) linkManager(d *draft, id string) error {
	found, err := r.linkable(r.users, []string{id})
	if err != nil {
		return err
	}
	if found[id] == nil {
		return failure(adapters.Invalid, "%s: no user has the id %.80q.", scim.PathManager, id)
	}
	if place, _ := r.users.place(pathManagerID); place.Field.Get(d.record) == scim.String(id) {
		d.record = place.Field.Set(d.record, found[id].apiID)
	}
	return nil
}

// planMembers finds who joins and who leaves, and writes the rosters that are part of the record.
func (r *reader) planMembers(d *draft, group *entry) error {
	if err := r.readMembers(r.ctx, group); err != nil {
		return err
	}
	added, removed := setOf(d.Members.Add), setOf(d.Members.Remove)
	missing := maps.Clone(added)
	for _, member := range group.members {
		id, err := r.memberIDOf(member)
		if err != nil {
			return err
		}
		delete(missing, id)
		if removed[id] || d.Members.RemoveOthers && !added[id] {
			d.leaving = append(d.leaving, member)
		}
	}
	var err error
	if d.joining, err = r.findMembers(slices.DeleteFunc(slices.Clone(d.Members.Add), func(id string) bool { return !missing[id] })); err != nil {
		return err
	}
	for _, roster := range group.in.rosters {
		if err := d.planRoster(roster); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) planRoster(roster *roster) error {
	joining, leaving := d.joiningIn(roster), map[seat]bool{}
	for _, member := range d.leaving {
		if member.roster == roster {
			leaving[member.seat] = true
		}
	}
	switch inRecord := roster.isInRecord(); {
	case len(joining) > 0 && !inRecord && !roster.add.Exists():
		return unsupported("The API has no way to add a member.")
	case len(leaving) > 0 && !inRecord && !roster.remove.Exists():
		return unsupported("The API has no way to remove a member.")
	case !inRecord || len(joining)+len(leaving) == 0:
		return nil
	}
	old := scim.Elements(roster.field.Get(d.record))
	elements := slices.DeleteFunc(append(scim.List{}, old...), func(element scim.Value) bool { return leaving[roster.member(element).seat] })
	for _, e := range joining {
		elements = append(elements, roster.elementFor(e, old))
	}
	d.record = roster.field.Set(d.record, elements)
	return nil
}

func (d *draft) joiningIn(roster *roster) []*entry {
	return slices.DeleteFunc(slices.Clone(d.joining), func(e *entry) bool { return !roster.takes(e.in.kind) })
}

func setOf(ids []string) map[string]bool {
	set := make(map[string]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}
