package openldap

import (
	"crypto/rand"
	"crypto/sha1" //nolint:gosec // slapd's default scheme.
	"crypto/subtle"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

func (d *Directory) bind(r *ldapserver.Request) error {
	r.Session.BoundDN = ""
	switch {
	case r.SASL:
		return ldapserver.Refuse(ldap.LDAPResultAuthMethodNotSupported, "only simple binds are supported")
	case r.Password == "" && r.DN == "":
		return nil
	case r.Password == "":
		return ldapserver.Refuse(ldap.LDAPResultUnwillingToPerform, "unauthenticated bind (DN with no password) disallowed")
	}

	key, valid := schema.DN().Key(r.DN)
	if !valid {
		return ldapserver.Refuse(ldap.LDAPResultInvalidDNSyntax, "invalid DN")
	}
	if admin, _ := schema.DN().Key(d.options.AdminDN); key == admin && matches(d.options.AdminPassword, r.Password) {
		r.Session.BoundDN = d.options.AdminDN
	} else if e := d.tree.ByKey(key); e != nil && accepts(e, r.Password) {
		r.Session.BoundDN = e.DN
	} else {
		return &ldapserver.Error{Code: ldap.LDAPResultInvalidCredentials}
	}
	return nil
}

func whoAmI(s *ldapserver.Session) ldapserver.Response {
	if s.BoundDN == "" {
		return ldapserver.Response{}
	}
	return ldapserver.Response{Value: "dn:" + s.BoundDN}
}

// withPassword returns the draft of e after a password modify operation (RFC 3062).
func withPassword(e *dit.Entry, r *ldapserver.Request) (*dit.Entry, error) {
	if r.Password == "" {
		return nil, ldapserver.Refuse(ldap.LDAPResultUnwillingToPerform, "this server does not generate passwords")
	}
	if r.OldPassword != "" && !accepts(e, r.OldPassword) {
		return nil, ldapserver.Refuse(ldap.LDAPResultUnwillingToPerform, "unwilling to verify old password")
	}
	draft := e.Draft()
	draft.Set("userPassword", "{SSHA}"+salted(r.Password, rand.Text()[:8]))
	return draft, nil
}

func accepts(e *dit.Entry, password string) bool {
	return slices.ContainsFunc(e.Get("userPassword").Values, func(stored string) bool { return matches(stored, password) })
}

// matches checks a password against a stored value. As in slapd, a value that starts with no known scheme is clear text.
func matches(stored, password string) bool {
	scheme, hash, _ := strings.Cut(stored, "}")
	switch strings.ToUpper(scheme) {
	case "{SSHA", "{SHA":
		decoded, err := base64.StdEncoding.DecodeString(hash)
		return err == nil && len(decoded) >= sha1.Size && same(hash, salted(password, string(decoded[sha1.Size:])))
	case "{CRYPT", "{MD5", "{SMD5": // Known to slapd but not computed here, so nothing matches.
		return false
	default:
		return same(stored, password)
	}
}

func salted(password, salt string) string {
	sum := sha1.Sum([]byte(password + salt)) //nolint:gosec // slapd's default scheme.
	return base64.StdEncoding.EncodeToString(append(sum[:], salt...))
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
