package deploy_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

func TestTheUnitIsValidAndHardened(t *testing.T) {
	text := strings.ReplaceAll(read(t, "systemd/scimgate.service"), "=scimgate ", "="+harness.Binary(t)+" ")
	unit := testserver.WriteFile(t, t.TempDir(), "scimgate.service", []byte(text))
	testserver.Must(t, os.Chmod(unit, 0o644), "open the unit to all")

	// A mistyped key only earns a remark.
	if remarks := run(t, "systemd-analyze", "systemd", "verify", "--man=no", unit); strings.Contains(remarks, "scimgate.service") {
		t.Error(remarks)
	}
	run(t, "systemd-analyze", "systemd", "security", "--offline=true", "--threshold=20", unit)
}

func TestTheUnitsReloadRefusesABrokenFile(t *testing.T) {
	command := captured(`ExecReload=scimgate (.*)`, read(t, "systemd/scimgate.service"))[0]
	unreachable := harness.Tenant("acme", "") + "[tenants.acme.rest]\npreset = 'scim'\ntoken = 'x'\nbase_url = 'http://" + testserver.FreeAddr(t) + "'"
	for config, code := range map[string]int{unreachable: 0, "not TOML": 1} {
		args := strings.Fields(strings.Replace(command, "/etc/scimgate/config.toml", harness.ConfigFile(t, config), 1))
		if result := harness.Run(t, "", args...); result.Code != code {
			t.Errorf("want exit code %d, got %+v", code, result)
		}
	}
}

func TestTheDebianPackageHasItsFiles(t *testing.T) {
	staged, out := t.TempDir(), t.TempDir()
	for _, name := range []string{"scimgate", "LICENSE"} {
		testserver.WriteFile(t, staged, name, []byte(name))
	}
	for _, script := range []string{"release", "debian/build", "debian/postinst", "debian/prerm", "debian/postrm"} {
		run(t, "bash", "bash", "-n", "-c", read(t, script))
	}
	run(t, "bash", "bash", "debian/build", staged, "1.2.3-rc1", "arm64", out)
	deb := filepath.Join(out, "scimgate_1.2.3-rc1_arm64.deb")

	version := strings.TrimSpace(run(t, "dpkg-deb", "dpkg", "--field", deb, "Version"))
	run(t, "dpkg", "dpkg", "--compare-versions", version, "lt", "1.2.3")
	run(t, "dpkg", "dpkg", "--compare-versions", version, "gt", "1.2.2")
	listing := run(t, "dpkg-deb", "dpkg", "--contents", deb)
	for file, mode := range map[string]string{
		"usr/bin/scimgate": "-rwxr-xr-x", "lib/systemd/system/scimgate.service": "-rw-r--r--", "etc/logrotate.d/scimgate": "-rw-r--r--",
	} {
		if len(captured(`(?m)^(`+mode+`) root/root .* \./`+file+`$`, listing)) != 1 {
			t.Errorf("no %s %s in:\n%s", mode, file, listing)
		}
	}
}

func TestPurgingKeepsTheAuditLog(t *testing.T) {
	root := t.TempDir()
	script := strings.NewReplacer("/etc/", root+"/etc/", "/var/", root+"/var/", "/run/", root+"/run/").Replace(read(t, "debian/postrm"))
	for file, stays := range map[string]bool{"etc/scimgate/config.password": false, "var/log/scimgate/audit.log": true} {
		file = filepath.Join(root, file)
		testserver.Must(t, os.MkdirAll(filepath.Dir(file), 0o700), "make the folder")
		testserver.WriteFile(t, filepath.Dir(file), filepath.Base(file), nil)
		run(t, "sh", "dash", "-c", script, "postrm", "purge")
		if _, err := os.Stat(file); (err == nil) != stays {
			t.Errorf("%s should stay: %v; got %v", file, stays, err)
		}
	}
}

// The linker says nothing if -X names no variable.
func TestReleasesStampTheVariableThatHoldsTheVersion(t *testing.T) {
	for _, file := range []string{"release", "Dockerfile"} {
		variable := captured(`-X github.com/scimgate/scimgate/(\S+)=`, read(t, file))[0]
		folder, name, _ := strings.Cut(variable, ".")
		if declaration := run(t, "go", "golang", "doc", "-u", "../"+folder, name); !strings.Contains(declaration, "var "+name+" string") {
			t.Errorf("%s stamps %s", file, declaration)
		}
	}
}
