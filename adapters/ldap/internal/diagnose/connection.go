package diagnose

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/ldapdial"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	capabilityAD       = "1.2.840.113556.1.4.800"
	capabilityReadOnly = "1.2.840.113556.1.4.1920"

	useTLS = "Use ldaps:// in urls, or set start_tls = true."
)

// settingFor gives the faults of a connection that a key other than urls mends.
var settingFor = map[ldapdial.Cause]struct{ key, fix string }{
	ldapdial.NoStartTLS:    {"start_tls", "Give the server a certificate, or use ldaps:// in urls."},
	ldapdial.ClientRefused: {"client_cert_file", "Set client_cert_file and client_key_file to a certificate that the server trusts."},
	ldapdial.Untrusted:     {"ca_file", "Set ca_file to a PEM file with the certificate of that authority, and of any between it and the root."},
	ldapdial.WrongName:     {"tls_server_name", "Use one of the certificate's names in urls, or set tls_server_name to one."},
}

func (e *exam) connection(ctx context.Context) error {
	conn, err := ldapdial.Dial(ctx, ldapdial.Target{URL: e.client.URL, TLS: e.client.TLS, StartTLS: e.client.StartTLS})
	if fault, ok := errors.AsType[*ldapdial.Fault](err); ok {
		advice := settingFor[fault.Cause]
		e.fail(cmp.Or(advice.key, "urls"), fault.Error(), cmp.Or(advice.fix, fault.Remedy()))
		return nil
	}
	conn.Hangup()
	e.pass("urls", "%s answers", e.client.URL)
	e.security(conn.Chain)
	return nil
}

func (e *exam) security(chain []*x509.Certificate) {
	switch {
	case chain == nil && e.isAD():
		e.warn("urls", "no user can be created without TLS, as Active Directory takes passwords only over it", useTLS)
	case chain == nil && !setting.IsLoopback(e.client.URL.Hostname()):
		e.warn("insecure_clear_text", "passwords and personal data cross the network in clear text", useTLS)
	case chain == nil:
	case e.client.TLS.InsecureSkipVerify:
		e.note(checkup.Unverified())
	default:
		e.note(checkup.Expiry("urls", "the server's", slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) })))
	}
	for _, own := range e.client.TLS.Certificates {
		e.note(checkup.Expiry("client_cert_file", "the gateway's", own.Leaf))
	}
}

func (e *exam) login(ctx context.Context) (err error) {
	e.rootDSE, err = e.session.Read(ctx, directory.Search{Attributes: []string{"namingContexts", "subschemaSubentry", "supportedCapabilities"}})
	if adapters.FailureOf(err) == adapters.LoginRefused {
		e.explainRefusal(err)
		return nil
	}
	if err != nil {
		return err
	}
	e.pass("bind_dn", "logged in as %s", cmp.Or(e.Protection.Account, "the client certificate"))
	switch isAD := e.rootDSE != nil && e.rootDSE.Has("supportedCapabilities", capabilityAD); {
	case e.rootDSE == nil:
		e.rootDSE = new(directory.Entry)
	case isAD && !e.isAD():
		e.fail("preset", "the server is Active Directory", `Set preset = "active-directory".`)
	case !isAD && e.isAD():
		e.fail("preset", "the server is not Active Directory", `Set preset = "openldap", or correct urls.`)
	case e.rootDSE.Has("supportedCapabilities", capabilityReadOnly):
		e.warn("urls", "the server is a read-only domain controller", "List only writable ones.")
	}
	return nil
}

func (e *exam) explainRefusal(err error) {
	const once = " It was tried once; repeated checks count towards the account's lockout."
	message := "the server refuses the login"
	if refusal, ok := errors.AsType[*directory.Refusal](err); ok {
		message += fmt.Sprintf(" with result %d (%s)", refusal.Code, ldap.LDAPResultCodeMap[refusal.Code])
	}
	if detail := directory.Classified(err).Detail; detail != "" {
		message += ". " + detail
	}
	switch code := directory.CodeOf(err); {
	case code == ldap.LDAPResultStrongAuthRequired || code == ldap.LDAPResultConfidentialityRequired:
		e.fail("urls", message, useTLS)
	case e.Protection.Account == "":
		e.fail("client_cert_file", message, "Have the server map the certificate to an account, or set bind_dn and bind_password.")
	case code == ldap.LDAPResultInvalidCredentials && (!directory.Says(err, "data ") || directory.Says(err, "data 52e")):
		e.fail("bind_password", message, "Correct bind_password, or bind_dn: an unknown account gets the same answer."+once)
	default:
		e.fail("bind_dn", message, "Correct bind_dn, or put that account in order in the directory."+once)
	}
}
