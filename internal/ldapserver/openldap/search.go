package openldap

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// A cookie holds the Serial of the last entry sent, and how many have been sent.
const cookieFormat = "%d/%d"

func (d *Directory) search(r *ldapserver.Request) (ldapserver.Response, error) {
	if r.IsForRootDSE() {
		return d.show(r, d.rootDSE()), nil
	}
	base, err := d.target(r)
	if err != nil {
		return ldapserver.Response{}, err
	}
	after, sent, err := resume(r)
	if err != nil {
		return ldapserver.Response{}, err
	}

	allowance := d.sizeLimit(r) - sent
	window := dit.Window{After: after, Size: allowance}
	if r.Page != nil {
		window.Size = min(allowance, r.Page.Size)
	}
	found, more := d.tree.Search(base, r, window)
	response := d.show(r, found...)
	switch {
	case more && len(found) >= allowance:
		return response, &ldapserver.Error{Code: ldap.LDAPResultSizeLimitExceeded}
	case more && len(found) > 0:
		response.Cookie = fmt.Sprintf(cookieFormat, found[len(found)-1].Serial, sent+len(found))
	}
	if r.Page != nil {
		r.Session.Cookie = response.Cookie
	}
	return response, nil
}

// resume returns where a search stands. Like slapd, a connection remembers only its latest paged search.
func resume(r *ldapserver.Request) (after, sent int, err error) {
	if r.Page == nil || r.Page.Cookie == "" {
		return 0, 0, nil
	}
	if r.Page.Cookie != r.Session.Cookie {
		return 0, 0, ldapserver.Refuse(ldap.LDAPResultProtocolError, "paged results cookie is invalid")
	}
	_, err = fmt.Sscanf(r.Page.Cookie, cookieFormat, &after, &sent)
	return after, sent, err
}

func (d *Directory) sizeLimit(r *ldapserver.Request) int {
	limit := math.MaxInt
	if r.Page == nil || d.options.CapPaging {
		limit = d.options.SizeLimit
	}
	if r.SizeLimit > 0 {
		limit = min(limit, r.SizeLimit)
	}
	return limit
}

func (d *Directory) compare(r *ldapserver.Request) error {
	e, err := d.target(r)
	if err != nil {
		return err
	}
	return d.tree.Compare(e, r.Filter)
}

func (d *Directory) show(r *ldapserver.Request, entries ...*dit.Entry) (response ldapserver.Response) {
	for _, e := range entries {
		shown := e.Select(r.Attributes)
		if !d.isAdmin(r.Session) {
			shown.Attributes = slices.DeleteFunc(shown.Attributes, func(a ldap.Attribute) bool { return a.Type == "userPassword" })
		}
		response.Entries = append(response.Entries, shown)
	}
	return response
}

func (d *Directory) rootDSE() *dit.Entry {
	return schema.NewEntry(map[string][]string{
		"objectClass":          {"top", "OpenLDAProotDSE"},
		"vendorName":           {"scimgate"},
		"namingContexts":       {d.options.Suffix},
		"supportedLDAPVersion": {"3"},
		// slapd honours permissive modify without listing it.
		"supportedControl":   {ldapserver.OIDPaging, ldapserver.OIDAssertion, ldapserver.OIDPostRead},
		"supportedExtension": {ldapserver.OIDSetPassword, ldapserver.OIDWhoAmI},
	})
}
