package ad

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

func (d *Domain) write(r *ldapserver.Request) error {
	if setsPassword(r.Changes) && (!r.Session.Secure || r.Op == ldapserver.Add && d.options.RefusePasswordOnAdd) {
		return errBadPassword
	}
	if r.Op == ldapserver.Add {
		return d.add(r.DN, r.Changes)
	}
	e, err := d.get(r.DN)
	if err != nil {
		return err
	}
	switch r.Op {
	case ldapserver.Rename:
		return d.rename(e, *r)
	case ldapserver.Delete:
		return d.delete(e)
	default:
		return d.modify(e, r.Changes, r.Control(ldapserver.OIDPermissive) != nil && !d.options.IgnorePermissive)
	}
}

func (d *Domain) add(dn string, additions []ldap.Change) error {
	draft, err := d.tree.DraftNew(dn, nil)
	if err != nil {
		return err
	}
	for _, addition := range additions {
		isRDN := strings.EqualFold(addition.Modification.Type, draft.RDN.Attributes[0].Type)
		if err := d.apply(draft, addition, isRDN); err != nil {
			return err
		}
	}
	if err := d.classify(draft); err != nil {
		return err
	}
	d.giveDefaults(draft)
	if err := d.finish(draft, additions); err != nil {
		return err
	}
	guid := uuid.New()
	draft.Set("objectGUID", string(guid[:]))
	draft.Set("uSNCreated", draft.First("uSNChanged"))
	draft.Set("whenCreated", draft.First("whenChanged"))
	draft.Set("createTimeStamp", draft.First("whenChanged"))
	d.tree.Insert(draft)
	d.backLink(draft, dit.Attribute{})
	return nil
}

func (d *Domain) modify(e *dit.Entry, changes []ldap.Change, permissive bool) error {
	draft, members := e.Draft(), e.Get("member")
	for _, change := range changes {
		if name := change.Modification.Type; strings.EqualFold(name, e.RDN.Attributes[0].Type) || strings.EqualFold(name, "name") {
			return errRDNAttribute
		}
		if err := d.apply(draft, change, permissive); err != nil {
			return err
		}
	}
	if err := d.finish(draft, changes); err != nil {
		return err
	}
	d.tree.Commit(e, draft)
	d.backLink(e, members)
	return nil
}

func (d *Domain) rename(e *dit.Entry, r ldapserver.Request) error {
	if !r.DeleteOldRDN {
		return errKeepsOldRDN
	}
	r.NewParent = d.plainDN(r.NewParent)
	draft, err := d.tree.DraftRenamed(e, &r)
	if err != nil {
		return err
	}
	if err := d.finish(draft, nil); err != nil {
		return err
	}
	d.relink(d.tree.Commit(e, draft))
	return nil
}

func (d *Domain) delete(e *dit.Entry) error {
	if err := d.tree.Delete(e); err != nil {
		return err
	}
	d.usn++
	d.relink(map[string]*dit.Entry{e.Key: nil})
	return nil
}

func (d *Domain) apply(draft *dit.Entry, change ldap.Change, permissive bool) (err error) {
	t := d.schema.Type(change.Modification.Type)
	switch {
	case t == nil:
		return errUnknownType
	case t.Name == "memberOf":
		return errBackLink
	case t.Is(dit.ReadOnly):
		return errSystemOnly
	case slices.Contains(dnAttributes, t.Name):
		if change.Modification.Vals, err = d.resolveLinks(t.Name, change.Modification.Vals); err != nil {
			return err
		}
	}
	err = draft.Apply(change, permissive)
	switch {
	case t.Name == "member":
		return memberError(err)
	case codeOf(err) == ldap.LDAPResultConstraintViolation:
		return errLength(t.Name)
	default:
		return err
	}
}

// classify gives a new entry the whole lineage of its most specific class, and that class's category.
func (d *Domain) classify(draft *dit.Entry) error {
	var found class
	for _, name := range draft.Get("objectClass").Keys {
		if len(classes[name].lineage) > len(found.lineage) {
			found = classes[name]
		}
	}
	if found.lineage == "" {
		return errNoClass
	}
	draft.Set("objectClass", strings.Fields(found.lineage)...)
	draft.Set("objectCategory", d.categoryDN(found.category))
	return nil
}

// finish checks a draft as a whole and stamps it.
func (d *Domain) finish(draft *dit.Entry, changes []ldap.Change) error {
	name := draft.RDN.Attributes[0].Value
	if len(draft.RDN.Attributes) > 1 || strings.ContainsAny(name, "\n\x00") {
		return ldapserver.Refuse(ldap.LDAPResultInvalidDNSyntax, "NameErr: problem 2006 (BAD_NAME)")
	}
	for _, a := range draft.Attributes {
		if a.Is(dit.Single) && len(a.Values) > 1 {
			return errSeveralValues(a.Name)
		}
	}
	if err := d.checkNames(draft); err != nil {
		return err
	}
	if err := settlePassword(draft, changes); err != nil {
		return err
	}
	d.usn++
	now := time.Now().UTC().Format("20060102150405") + ".0Z"
	draft.Set("uSNChanged", strconv.Itoa(d.usn))
	draft.Set("whenChanged", now)
	draft.Set("modifyTimeStamp", now)
	draft.Set("name", name)
	draft.Set("distinguishedName", draft.DN)
	return nil
}
