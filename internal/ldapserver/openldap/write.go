package openldap

import (
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

func (d *Directory) write(r *ldapserver.Request) (response ldapserver.Response, err error) {
	var written *dit.Entry
	switch {
	case r.Session.BoundDN == "":
		err = ldapserver.Refuse(ldap.LDAPResultStrongAuthRequired, "modifications require authentication")
	case !d.isAdmin(r.Session):
		err = &ldapserver.Error{Code: ldap.LDAPResultInsufficientAccessRights}
	case r.Op == ldapserver.Add:
		written, err = d.add(r)
	case r.Op == ldapserver.Delete:
		err = d.delete(r)
	default:
		written, err = d.update(r)
	}
	if written != nil && r.PostRead != nil {
		response.PostRead = new(written.Select(r.PostRead))
	}
	return response, err
}

func (d *Directory) add(r *ldapserver.Request) (*dit.Entry, error) {
	draft, err := d.tree.DraftNew(r.DN, r.Changes)
	if err != nil {
		return nil, err
	}
	if err := conform(draft); err != nil {
		return nil, err
	}
	d.stamp(draft, r.Session)
	draft.Set("entryUUID", uuid.NewString())
	draft.Set("createTimestamp", draft.First("modifyTimestamp"))
	draft.Set("creatorsName", r.Session.BoundDN)
	d.tree.Insert(draft)
	return draft, nil
}

func (d *Directory) update(r *ldapserver.Request) (*dit.Entry, error) {
	e, err := d.target(r)
	if err != nil {
		return nil, err
	}
	draft, err := d.draft(e, r)
	if err != nil {
		return nil, err
	}
	if err := conform(draft); err != nil {
		return nil, err
	}
	d.stamp(draft, r.Session)
	for _, moved := range d.tree.Commit(e, draft) {
		moved.Set("entryDN", moved.DN)
	}
	return e, nil
}

func (d *Directory) draft(e *dit.Entry, r *ldapserver.Request) (*dit.Entry, error) {
	switch r.Op {
	case ldapserver.Rename:
		return d.tree.DraftRenamed(e, r)
	case ldapserver.SetPassword:
		return withPassword(e, r)
	}
	draft, permissive := e.Draft(), r.Control(ldapserver.OIDPermissive) != nil
	for _, change := range r.Changes {
		// The control lets slapd overlook a missing attribute, but not a missing value of one that is there.
		strict := change.Operation == ldap.DeleteAttribute && len(draft.Get(change.Modification.Type).Values) > 0
		if err := draft.Apply(change, permissive && !strict); err != nil {
			return nil, err
		}
	}
	return draft, nil
}

func (d *Directory) delete(r *ldapserver.Request) error {
	e, err := d.target(r)
	if err != nil {
		return err
	}
	return d.tree.Delete(e)
}

func (d *Directory) stamp(draft *dit.Entry, by *ldapserver.Session) {
	// Each change needs its own entryCSN, even within a microsecond.
	now := time.Now().UTC().Truncate(time.Microsecond)
	if !now.After(d.lastChange) {
		now = d.lastChange.Add(time.Microsecond)
	}
	d.lastChange = now
	draft.Set("entryCSN", now.Format("20060102150405.000000Z")+"#000000#000#000000")
	draft.Set("modifyTimestamp", now.Format("20060102150405Z"))
	draft.Set("modifiersName", by.BoundDN)
	draft.Set("entryDN", draft.DN)
}
