package chaos_test

import (
	"net/http"
	"strconv"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/scim"
)

const managerPath = scim.EnterpriseUserURN + ":manager"

// tendUser does something to one of the client's own users, and says what.
func (c *client) tendUser() string {
	slot := c.number + clients*c.random.IntN(userSlots/clients)
	u := c.users[slot].Load()
	if !u.exists() {
		c.users[slot].Store(c.createUser())
		return "create user"
	}
	return pick(c.random, []func(*user) string{
		c.renameUser, c.renameUser, c.disableAndRename, c.toggleUser, c.toggleUser,
		c.setPassword, c.setTitle, c.setManager, c.readUser, c.readUser, c.deleteUser,
	})(u)
}

func (c *client) createUser() *user {
	u := &user{password: c.unique(), title: c.unique(), isActive: c.random.IntN(5) > 0}
	u.endpoint, u.name, u.externalID = "/Users", c.userNames.take(), c.unique()
	c.create(&u.resource, "userName", harness.Format(
		`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": %s, "externalId": %s, "password": %s, "title": %s, "active": %s}`,
		u.name, u.externalID, u.password, u.title, u.isActive))
	c.checkSignIn(u)
	return u
}

func (c *client) renameUser(u *user) string {
	c.rename(&u.resource, "userName", &c.userNames, "")
	return "rename user"
}

func (c *client) disableAndRename(u *user) string {
	c.rename(&u.resource, "userName", &c.userNames, `, {"op": "replace", "path": "active", "value": false}`)
	u.isActive = false
	c.checkSignIn(u)
	return "disable and rename user"
}

func (c *client) toggleUser(u *user) string {
	u.isActive = !u.isActive
	c.replace(u, "active", u.isActive)
	c.checkSignIn(u)
	return "disable or enable user"
}

func (c *client) setPassword(u *user) string {
	u.password = c.unique()
	c.replace(u, "password", u.password)
	c.checkSignIn(u)
	return "set password"
}

func (c *client) setTitle(u *user) string {
	u.title = c.unique()
	c.replace(u, "title", u.title)
	return "set title"
}

func (c *client) replace(u *user, path string, value any) {
	c.expect(c.patch(&u.resource, `{"op": "replace", "path": %s, "value": %s}`, path, value), http.StatusOK)
}

func (c *client) setManager(u *user) string {
	manager := c.users[c.random.IntN(userSlots)].Load()
	if !manager.exists() || manager == u {
		return ""
	}
	a := c.patch(&u.resource, `{"op": "replace", "path": %s, "value": {"value": %s}}`, managerPath, manager.id)
	if a.Status == http.StatusBadRequest && !manager.exists() {
		if !a.wasInDoubt {
			return "set manager"
		}
		// The earlier attempt may or may not have replaced the old one.
		a = c.patch(&u.resource, `{"op": "replace", "path": %s, "value": {"value": %s}}`, managerPath, u.id)
		manager = u
	}
	c.expect(a, http.StatusOK)
	u.manager = manager
	return "set manager"
}

func (c *client) readUser(u *user) string {
	c.lookUp(&u.resource, "userName")
	a := c.expect(c.send(http.MethodGet, u.path(), ""), http.StatusOK)
	if a.Text("userName") != u.name || a.Text("title") != u.title || a.Text("active") != strconv.FormatBool(u.isActive) {
		c.fail("%s: got %s, want %s, %s and active %v", a.request, a.Body, u.name, u.title, u.isActive)
	}
	return "look up and read user"
}

func (c *client) deleteUser(u *user) string {
	c.delete(&u.resource, &c.userNames)
	return "delete user"
}

// checkSignIn holds the directory to an answer at once, unless it is down.
func (c *client) checkSignIn(u *user) {
	if can, err := c.canSignIn(u); err == nil && can != u.isActive {
		c.fail("%s (%s) can sign in: %v, but is active: %v", u.name, u.id, can, u.isActive)
	}
}
