package ad

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

func (d *Domain) search(r *ldapserver.Request) (response ldapserver.Response, err error) {
	base, err := d.get(r.DN)
	if err != nil {
		return response, err
	}
	window, err := d.window(r)
	if err != nil {
		return response, err
	}
	found, more := d.tree.Search(base, r, window)
	for _, e := range found {
		shown, err := d.show(e, r)
		if err != nil {
			return ldapserver.Response{}, err
		}
		response.Entries = append(response.Entries, shown)
	}
	if base == d.tree.Entries()[0] && r.Scope == ldap.ScopeWholeSubtree && window.After == 0 {
		response.References = []string{"ldap://partition.invalid/DC=DomainDnsZones," + d.suffix}
	}
	switch {
	case more && (r.Page == nil || r.SizeLimit > 0 && len(found) == r.SizeLimit):
		return response, &ldapserver.Error{Code: ldap.LDAPResultSizeLimitExceeded}
	case more && len(found) > 0:
		response.Cookie = d.cookieHead(r) + strconv.Itoa(found[len(found)-1].Serial)
	}
	return response, nil
}

func (d *Domain) window(r *ldapserver.Request) (window dit.Window, err error) {
	window.Size = d.options.MaxPageSize
	if r.SizeLimit > 0 {
		window.Size = min(window.Size, r.SizeLimit)
	}
	if r.Page == nil {
		return window, nil
	}
	window.Size = min(window.Size, r.Page.Size)
	if r.Page.Cookie != "" {
		if window.After, err = strconv.Atoi(strings.TrimPrefix(r.Page.Cookie, d.cookieHead(r))); err != nil {
			return window, ErrLostCookie
		}
	}
	return window, nil
}

// cookieHead starts the cookies that are good on this connection until the next eviction.
func (d *Domain) cookieHead(r *ldapserver.Request) string {
	return fmt.Sprintf("%d/%d/", r.Session.ID, d.evictions)
}

func (d *Domain) compare(r *ldapserver.Request) error {
	e, err := d.get(r.DN)
	if err != nil {
		return err
	}
	return d.tree.Compare(e, r.Filter)
}

// show returns an entry as a search asks for it.
func (d *Domain) show(e *dit.Entry, r *ldapserver.Request) (ldapserver.Entry, error) {
	names, ranges := splitRanges(r.Attributes)
	shown := ldapserver.Entry{DN: d.showDN(e, r)}
	for _, a := range e.Select(names).Attributes {
		if a.Type == "unicodePwd" {
			continue
		}
		parts, err := d.ranged(a, ranges[strings.ToLower(a.Type)])
		if err != nil {
			return shown, err
		}
		for _, part := range parts {
			if r.Control(ldapserver.OIDExtendedDN) != nil && slices.Contains(dnAttributes, a.Type) {
				part.Vals = d.showLinks(part.Vals, r)
			}
			shown.Attributes = append(shown.Attributes, part)
		}
	}
	return shown, nil
}

func (d *Domain) showDN(e *dit.Entry, r *ldapserver.Request) string {
	if control := r.Control(ldapserver.OIDExtendedDN); control != nil {
		return extendedDN(e, control)
	}
	return e.DN
}

func (d *Domain) showLinks(dns []string, r *ldapserver.Request) []string {
	shown := make([]string, len(dns))
	for i, dn := range dns {
		target, _ := d.tree.Get(dn) // Links never dangle.
		shown[i] = d.showDN(target, r)
	}
	return shown
}
