package httpapi

import (
	"crypto/tls"
	"crypto/x509"
	"errors"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/setting"
)

// Diagnose explains a failure that lies in the connection or the login.
// It reports false for one that lies in the request.
func (c *Client) Diagnose(err error) (checkup.Finding, bool) {
	finding := checkup.Finding{Severity: checkup.Error, Key: c.Key, Message: err.Error()}
	_, fromIssuer := errors.AsType[*TokenError](err)
	if fromIssuer {
		finding.Key = "oauth.token_url"
	}
	_, unknownAuthority := errors.AsType[x509.UnknownAuthorityError](err)
	_, wrongHost := errors.AsType[x509.HostnameError](err)
	_, invalid := errors.AsType[x509.CertificateInvalidError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch kind := adapters.FailureOf(err); {
	case unknownAuthority:
		finding.Key, finding.Fix = "ca_file", "Set ca_file to a PEM file with the authority that signed the server's certificate."
	case wrongHost:
		finding.Fix = "Use a host name that is in the certificate, or set tls_server_name to one."
	case invalid:
		finding.Fix = "Renew the server's certificate, or correct this machine's clock."
	case notTLS:
		finding.Fix = "This port does not speak TLS. Correct the port or the scheme."
	case isTLS(err):
		finding.Key, finding.Fix = "client_cert_file", "The server broke off the handshake. If it wants a client certificate, set client_cert_file and client_key_file to one that it trusts."
	case kind == adapters.Unreachable || kind == adapters.Timeout:
		finding.Fix = "Check the host and port, that the server is running, and any firewall or proxy on the way."
	case kind == adapters.LoginRefused && fromIssuer:
		finding.Key, finding.Fix = "oauth.client_secret", "Check oauth.token_url, client_id, client_secret and scopes. Some servers need secret_in_body = true."
	case kind == adapters.LoginRefused:
		finding.Key, finding.Fix = c.config.loginKey(), "Give the gateway credentials that the API accepts: token, username and password, or oauth."
	case kind == adapters.Denied:
		finding.Key, finding.Fix = c.config.loginKey(), "Give the gateway's account the right to read and write users and groups."
	case kind == adapters.Busy || kind == adapters.Throttled:
		finding.Fix = "The server is not taking requests at present. Check again later."
	default:
		return checkup.Finding{}, false
	}
	return finding, true
}

func (c Connection) loginKey() string {
	switch {
	case c.OAuth != nil:
		return "oauth.scopes"
	case c.Username != "":
		return "password"
	default:
		return "token"
	}
}

// Examine reports on the connection that brought an answer.
func (c *Client) Examine(response *Response) []checkup.Finding {
	findings := []checkup.Finding{{Severity: checkup.OK, Key: c.Key, Message: c.Name + " answers, and lets the gateway read"}}
	security := c.pooled.TLSClientConfig
	switch {
	case response.tls == nil && !setting.IsLoopback(c.base.Hostname()):
		findings = append(findings, checkup.Finding{
			Severity: checkup.Warning, Key: "insecure_http", Message: "credentials and personal data cross the network in clear text", Fix: "Use https://.",
		})
	case response.tls == nil:
	case security.InsecureSkipVerify:
		findings = append(findings, checkup.Unverified())
	default:
		findings = append(findings, checkup.Expiry(c.Key, "the server's", response.tls.PeerCertificates[0]))
	}
	for _, own := range security.Certificates {
		findings = append(findings, checkup.Expiry("client_cert_file", "the gateway's", own.Leaf))
	}
	return findings
}
