package setup_test

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// outcome is what `scimgate init` has left in a folder of its own.
type outcome struct {
	harness.Result
	t              *testing.T
	folder, listen string
}

// runInit gives the directory's URL and account, and the password on standard input.
func runInit(t *testing.T, dir directory.Directory, flags ...string) outcome {
	t.Helper()
	return runInitIn(t, t.TempDir(), dir, flags...)
}

func runInitIn(t *testing.T, folder string, dir directory.Directory, flags ...string) outcome {
	t.Helper()
	o := outcome{t: t, folder: folder, listen: testserver.FreeAddr(t)}
	o.Result = harness.Run(t, dir.BindPassword+"\n", append([]string{
		"init", "--config", o.file(), "--url", dir.URL, "--bind-dn", dir.BindDN, "--bind-password-file", "-",
		"--listen", o.listen, "--admin-listen", testserver.FreeAddr(t),
	}, flags...)...)
	if strings.Contains(o.Stdout+o.Stderr, "Passw0rd") {
		t.Errorf("a password is shown: %+v", o.Result)
	}
	return o
}

func (o outcome) file() string {
	return filepath.Join(o.folder, "config.toml")
}

func (o outcome) token() string {
	return regexp.MustCompile(`scimgate_\S{43}`).FindString(o.Stdout)
}

// wrote ends the test unless there is a config with all the texts, and returns it.
func (o outcome) wrote(texts ...string) string {
	o.t.Helper()
	config, _ := os.ReadFile(o.file())
	if o.Code != 0 || !hasAll(string(config), texts...) {
		o.t.Fatalf("want %q, got %+v and:\n%s", texts, o.Result, config)
	}
	return string(config)
}

// fails expects a refusal with all the texts, and no file.
func (o outcome) fails(texts ...string) {
	o.t.Helper()
	if left, _ := os.ReadDir(o.folder); o.Code == 0 || !hasAll(o.Stderr, texts...) || len(left) > 0 {
		o.t.Errorf("want %q, got %+v and the files %v", texts, o.Result, left)
	}
}

// serve checks the config and serves it as it stands.
func (o outcome) serve() harness.Client {
	o.t.Helper()
	checkFile(o.t, o.file(), "--write").hasErrors(0)
	client := harness.NewClient(o.t, "http://"+o.listen+"/scim/v2").With("Authorization", "Bearer "+o.token())
	testserver.Launch(o.t, testserver.Command{Path: harness.Binary(o.t), Args: []string{"serve", "--config", o.file()}}, func() error {
		_, err := client.Try(http.MethodGet, "/Schemas", "")
		return err
	})
	return client
}

func (o outcome) expectModes(want fs.FileMode) {
	o.t.Helper()
	files, _ := filepath.Glob(filepath.Join(o.folder, "*"))
	if len(files) < 2 {
		o.t.Errorf("the files are %q", files)
	}
	for _, file := range files {
		if info, err := os.Stat(file); err != nil || info.Mode() != want {
			o.t.Errorf("%s: %v, %v; want %v", file, info.Mode(), err, want)
		}
	}
}

func TestFromInitToAFirstUserInOpenLDAP(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{StockSizeLimit: true})
	o := runInit(t, server.Directory, "--ca-file", server.CA.File)

	config := o.wrote("[tenants.example.ldap]", `preset = "openldap"`, "start_tls = true", `users_dn = "`+slapd.UsersDN, `groups_dn = "`+slapd.GroupsDN)
	if strings.Contains(config, o.token()) || strings.Contains(config, server.BindPassword) {
		t.Errorf("a secret is in:\n%s", config)
	}
	o.expectModes(0o600)
	if !hasAll(o.Stdout, "TOKEN="+o.token(), harness.Binary(t)+" check --config "+o.file(), harness.Binary(t)+" serve --config "+o.file()) {
		t.Errorf("no next steps in:\n%s", o.Stdout)
	}

	o.serve().Post("/Users", `{"userName": "ada"}`).Is(201)
	if got := server.Find(t, "(uid=ada)").DN; got != "uid=ada,"+slapd.UsersDN {
		t.Errorf("ada is at %s", got)
	}
	if runInit(t, server.Directory).token() == o.token() {
		t.Error("the same token came twice")
	}
}

func TestFromInitToAFirstUserInActiveDirectory(t *testing.T) {
	server := domain(t)
	dir := server.Directory
	dir.BindDN = "gateway@" + samba.Domain
	o := runInit(t, dir, "--ca-file", dir.CA.File)

	o.wrote("[tenants.corp.ldap]", `preset = "active-directory"`, `users_dn = "`+samba.UsersDN, `groups_dn = "`+samba.GroupsDN)
	acme := o.serve()
	id := acme.Post("/Users", `{"userName": "edsger@corp.example.test", "displayName": "Edsger"}`).Is(201).ID()
	if user := server.Find(t, "(userPrincipalName=edsger@corp.example.test)"); user.Get("userAccountControl") != "512" || !strings.HasSuffix(user.DN, samba.UsersDN) {
		t.Errorf("the user is %+v", user)
	}
	acme.Delete("/Users/" + id).Is(204)
}

func TestInitWantsTLSForADomainEvenOnThisMachine(t *testing.T) {
	server := domain(t)
	dir := server.Directory
	dir.URL = server.ClearURL
	runInit(t, dir).fails("not from a trusted authority", "--ca-file")
	runInit(t, dir, "--ca-file", dir.CA.File).wrote("start_tls = true")
}

func TestInitOverwritesNothing(t *testing.T) {
	t.Parallel()
	stock := harness.Stock(t)
	for _, name := range []string{"config.toml", "config.password", "config-ca.pem"} {
		folder := t.TempDir()
		file := testserver.WriteFile(t, folder, name, []byte("mine"))
		o := runInitIn(t, folder, stock.Directory, "--ca-file", stock.CA.File)

		content, _ := os.ReadFile(file)
		if left, _ := os.ReadDir(folder); o.Code == 0 || !hasAll(o.Stderr, file+" exists") || string(content) != "mine" || len(left) != 1 {
			t.Errorf("%s holds %q beside %v after %+v", name, content, left, o.Result)
		}
	}
}

func TestInitLetsTheServicesGroupReadInAFolderMadeForThat(t *testing.T) {
	t.Parallel()
	for mode, want := range map[fs.FileMode]fs.FileMode{fs.ModeSetgid | 0o750: 0o640, fs.ModeSetgid | 0o775: 0o600, 0o750: 0o600} {
		folder := t.TempDir()
		testserver.Must(t, os.Chmod(folder, mode), "set the folder's mode")
		runInitIn(t, folder, harness.Stock(t).Directory).expectModes(want)
	}
}
