package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/internal/ldapdial"
	"github.com/scimgate/scimgate/internal/setting"
)

// flagFor gives the remedies that are a flag.
var flagFor = map[ldapdial.Cause]string{
	ldapdial.NoStartTLS:    "The password would cross the network in clear text. Use ldaps://, give the server a certificate, or accept that with --insecure-clear-text.",
	ldapdial.ClientRefused: "Write the config by hand, with client_cert_file and client_key_file.",
	ldapdial.Untrusted:     "Get that authority's certificate from the directory's administrator, and give it as --ca-file.",
	ldapdial.WrongName:     "Use one of these names in the URL, or give it as --tls-server-name.",
}

// reach finds the safest way to the server that works, before any password is asked for.
func (s *setup) reach(ctx context.Context) (err error) {
	if s.URL, err = s.need(ctx, s.URL, "--url", "Directory server, such as ldaps://ldap.example.com"); err != nil {
		return err
	}
	if s.address, err = parseURL(s.URL); err != nil {
		return err
	}
	s.URL, s.StartTLS = s.address.String(), s.address.Scheme == "ldap"
	if s.CAFile != "" {
		if s.authorities, err = readAuthorities(s.CAFile); err != nil {
			return err
		}
	}
	for {
		err := s.visit(ctx, s.recognise)
		switch fault, isFault := errors.AsType[*ldapdial.Fault](err); {
		case err == nil:
			s.settleSecurity()
			return nil
		case !isFault:
			return err
		case s.StartTLS && s.mayDoWithoutTLS(fault) && !s.isADInClear(ctx):
			s.StartTLS = false
		case fault.Cause == ldapdial.Untrusted && s.console.canAsk():
			if err := s.askForTrust(ctx, fault); err != nil {
				return err
			}
		default:
			return s.explain(fault)
		}
	}
}

// need returns a flag's value, or else asks for it.
func (s *setup) need(ctx context.Context, value, flag, question string) (string, error) {
	switch {
	case value != "":
		return value, nil
	case s.console.canAsk():
		return s.console.ask(ctx, question, "")
	default:
		return "", fmt.Errorf("%s is required, as there is no terminal to ask on", flag)
	}
}

// parseURL takes a bare host to mean ldaps://, or ldap:// with port 389.
func parseURL(text string) (*url.URL, error) {
	switch {
	case strings.Contains(text, "://"):
	case strings.HasSuffix(text, ":389"):
		text = "ldap://" + text
	default:
		text = "ldaps://" + text
	}
	address, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || !slices.Contains([]string{"ldap", "ldaps"}, address.Scheme) || address.Hostname() == "" ||
		address.User != nil || address.Path != "" || address.RawQuery != "" || address.Fragment != "" {
		return nil, errors.New("the URL must be ldaps://HOST or ldap://HOST, with an optional port and nothing else")
	}
	return address, nil
}

// mayDoWithoutTLS never lets a bad certificate on another machine lead to clear text.
func (s *setup) mayDoWithoutTLS(fault *ldapdial.Fault) bool {
	if setting.IsLoopback(s.address.Hostname()) && s.authorities == nil && s.ServerName == "" {
		return fault.Cause == ldapdial.NoStartTLS || fault.Chain != nil
	}
	return fault.Cause == ldapdial.NoStartTLS && s.InsecureClearText
}

// isADInClear is asked because AD creates no users without TLS.
func (s *setup) isADInClear(ctx context.Context) bool {
	s.StartTLS = false
	defer func() { s.StartTLS = true }()
	return s.visit(ctx, s.recognise) == nil && s.IsAD
}

func (s *setup) settleSecurity() {
	switch {
	case s.StartTLS:
		s.console.say("Connected to %s, secured by StartTLS.", s.URL)
	case s.address.Scheme == "ldaps":
		s.console.say("Connected to %s.", s.URL)
	case setting.IsLoopback(s.address.Hostname()):
		s.console.say("Connected to %s in clear text, which stays on this machine.", s.URL)
	default:
		s.IsClearText = true
		s.console.say("Connected to %s in clear text. Anyone on the network can read passwords and personal data.", s.URL)
	}
}

func (s *setup) explain(fault *ldapdial.Fault) error {
	text := fmt.Sprintf("%s: %v\n", s.URL, fault)
	advice := cmp.Or(flagFor[fault.Cause], fault.Remedy())
	switch {
	case fault.Cause == ldapdial.Untrusted:
		text += describe(fault.Chain)
	case fault.Cause == ldapdial.NoStartTLS && s.IsAD:
		advice = "Active Directory creates no users without TLS. Give the domain controller a certificate."
	}
	return errors.New(charset.Printable(text + advice))
}

// visit runs one piece of work on a connection of its own.
func (s *setup) visit(ctx context.Context, work func(*ldap.Conn) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	security, err := adapters.TLS{CA: s.authorities, ServerName: s.ServerName}.ClientConfig()
	if err != nil {
		return err
	}
	conn, err := ldapdial.Dial(ctx, ldapdial.Target{URL: s.address, TLS: security, StartTLS: s.StartTLS})
	if err != nil {
		return err
	}
	defer conn.Hangup()
	return work(conn.Conn)
}

// recognise does without an answer: a server that hides its root from strangers is not AD.
func (s *setup) recognise(conn *ldap.Conn) error {
	const capabilityAD = "1.2.840.113556.1.4.800"
	root, _ := read(conn, "", "supportedCapabilities")
	s.IsAD = slices.Contains(root.GetEqualFoldAttributeValues("supportedCapabilities"), capabilityAD)
	return nil
}
