package setup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/charset"
)

const passwordVariable = "SCIMGATE_BIND_PASSWORD" //nolint:gosec // It is a variable's name.

// account gets the gateway's name and password.
func (s *setup) account(ctx context.Context) (err error) {
	question := "The gateway's account, such as cn=scimgate,dc=example,dc=com"
	if s.IsAD {
		question = "The gateway's account, such as scimgate@example.com"
	}
	if s.BindDN, err = s.need(ctx, s.BindDN, "--bind-dn", question); err != nil {
		return err
	}
	if s.password, err = s.readPassword(ctx); err != nil {
		return err
	}
	// An empty password would log in as nobody, and seem to work.
	if strings.TrimSpace(s.password) == "" || strings.ContainsAny(s.password, "\r\n") {
		return errors.New("the password must be one line, and not empty")
	}
	return nil
}

func (s *setup) readPassword(ctx context.Context) (string, error) {
	var data []byte
	var err error
	switch variable := os.Getenv(passwordVariable); {
	case s.PasswordFile == "" && variable != "":
		data = []byte(variable)
	case (s.PasswordFile == "" || s.PasswordFile == "-") && s.console.canAsk():
		return s.console.askSecret(ctx, "Its password")
	case s.PasswordFile == "":
		return "", errors.New("the password is required: give --bind-password-file, or set " + passwordVariable)
	case s.PasswordFile == "-":
		data, err = await(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(s.console.in, maxFileSize)) })
	default:
		data, err = readFile(s.PasswordFile)
	}
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		// The name is left out, in case it was the password itself.
		return "", fmt.Errorf("cannot read the file of --bind-password-file: %w", failure.Err)
	}
	if err == nil {
		data, err = charset.ToUTF8(data, "")
	}
	return strings.TrimRight(string(data), "\r\n"), err
}

// logIn is called once in a run, so that a mistake cannot lock the account.
func (s *setup) logIn(conn *ldap.Conn) error {
	err := conn.Bind(s.BindDN, s.password)
	if err == nil {
		return nil
	}
	advice := "Check the account's name and password. Each wrong try counts towards its lockout."
	switch {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultStrongAuthRequired, ldap.LDAPResultConfidentialityRequired):
		advice = "The server wants TLS. Give the authority of its certificate as --ca-file."
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidDNSyntax):
		advice = "The account must be a whole DN, such as cn=scimgate,dc=example,dc=com."
	}
	return errors.New(charset.Printable(fmt.Sprintf("cannot log in as %s: %s\n%s", s.BindDN, strings.Trim(err.Error(), "\x00\n :"), advice)))
}
