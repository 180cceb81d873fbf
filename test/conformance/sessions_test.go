package conformance

import (
	"regexp"
	"testing"
	"time"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

const idleLimit = 30 * time.Minute

// ping makes a call that needs a login and little else.
func (c *caller) ping() error { return errorOf(methods.GetCurrentTime(c.t.Context(), c)) }

func (c *caller) terminate(keys ...string) error {
	return c.SessionManager.TerminateSession(c.t.Context(), keys)
}

func (c *caller) sessionKeys() []string {
	c.t.Helper()
	var keys []string
	for _, s := range property[types.ArrayOfUserSession](c, *c.ServiceContent.SessionManager, "sessionList").UserSession {
		keys = append(keys, s.Key)
	}
	return keys
}

func TestServiceContentNeedsNoLogin(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		stranger := srv.stranger()
		content := stranger.ServiceContent
		equal(t, "rootFolder", content.RootFolder, ref{Type: "Folder", Value: "group-d1"})
		equal(t, "sessionManager", content.SessionManager, &ref{Type: "SessionManager", Value: "SessionManager"})
		equal(t, "apiType", content.About.ApiType, "VirtualCenter")
		// Terraform panics on any other form.
		if release := content.About.Version + " " + content.About.Build; !regexp.MustCompile(`^\d+\.\d+\.\d+ \d+$`).MatchString(release) {
			t.Errorf("version and build are %q, want three numbers and a number", release)
		}
		equal(t, "the content property", property[types.ServiceContent](stranger, serviceInstance, "content"), content)
	})
}

func TestLoginTakesEverySpelling(t *testing.T) {
	eachServer(t, site(group(ops, web, readOnly), group(builders, web, readOnly)), func(t *testing.T, srv *server) {
		for _, c := range []struct{ name, password, want string }{
			{"administrator@vsphere.local", lab.DefaultPassword, administrator},
			{"alice", alicePassword, alice},
			{"ALICE@VSPHERE.LOCAL", alicePassword, alice},
			{`vsphere.local\alice`, alicePassword, alice},
			{"dave@corp", "dave-secret", dave},
		} {
			client := srv.stranger()
			must(t, client.login(c.name, c.password))
			equal(t, "the user name of "+c.name, client.session().UserName, c.want)
			must(t, client.ping())
		}
	})
}

func TestLoginChecksThePassword(t *testing.T) {
	eachServer(t, site(group(ops, web, readOnly), user(dave, web, readOnly)), func(t *testing.T, srv *server) {
		for name, c := range map[string]struct{ name, password string }{
			"a wrong password":               {alice, "wrong"},
			"an empty password":              {alice, ""},
			"another user's password":        {alice, "dave-secret"},
			"a password in another case":     {dave, "DAVE-SECRET"},
			"a user of another domain, bare": {"dave", "dave-secret"},
			"an unknown user":                {nobody, alicePassword},
			"no user":                        {"", ""},
			"a user that has no password":    {carol, ""},
			"a group":                        {ops, ""},
			"a user with no permission":      {bob, "wrong"},
		} {
			client := srv.stranger()
			faults(t, name, client.login(c.name, c.password), types.InvalidLogin{})
			faults(t, "a call after "+name, client.ping(), notLoggedIn)
		}
	})
}

func TestLoginNeedsAPermissionSomewhere(t *testing.T) {
	for name, grants := range map[string][]grant{
		"none":                   nil,
		"only NoAccess":          {user(alice, root, noAccess)},
		"only a global NoAccess": {user(alice, global, noAccess)},
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, site(grants...), func(t *testing.T, srv *server) {
				client := srv.stranger()
				faults(t, "Login", client.login(alice, alicePassword), srv.denied(root, systemView))
				equal(t, "currentSession", client.session(), nil)
			})
		})
	}
}

func TestAGlobalPermissionThatGoesNoLowerIsEnoughToLogIn(t *testing.T) {
	eachServer(t, site(user(alice, global, adminRole).only()), func(t *testing.T, srv *server) {
		client := srv.stranger()
		must(t, client.login(alice, alicePassword))
		client.withheld(srv.ref(root), "name", root, systemView)
	})
}

func TestCurrentSessionIsTheCallersOwn(t *testing.T) {
	eachServer(t, site(user(alice, web, readOnly)), func(t *testing.T, srv *server) {
		client, loginTime := srv.stranger(), srv.now()
		equal(t, "before login", client.session(), nil)
		reply, err := methods.Login(t.Context(), client,
			&types.Login{This: *client.ServiceContent.SessionManager, UserName: alice, Password: alicePassword})
		must(t, err)
		other := srv.as(alice).session()

		srv.wait(time.Minute)
		must(t, client.ping())
		current := client.session()
		equal(t, "key", current.Key, reply.Returnval.Key)
		equal(t, "loginTime", current.LoginTime, loginTime)
		equal(t, "lastActiveTime", current.LastActiveTime, srv.now())
		if current.Key == "" || current.Key == other.Key {
			t.Errorf("two logins have the keys %q and %q", current.Key, other.Key)
		}
	})
}

func TestLogoutEndsOneSession(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		leaving, staying := srv.as(bob), srv.as(bob)
		must(t, leaving.SessionManager.Logout(t.Context()))
		equal(t, "currentSession", leaving.session(), nil)
		faults(t, "a later call", leaving.ping(), notLoggedIn)
		faults(t, "a second Logout", leaving.SessionManager.Logout(t.Context()), notLoggedIn)
		must(t, staying.ping())
		must(t, leaving.login(bob, "bob-secret"))
		must(t, leaving.ping())
	})
}

func TestLogoutNeedsNoRights(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		must(t, srv.admin().remove(bobOnWeb))
		must(t, c.SessionManager.Logout(t.Context()))
		equal(t, "currentSession", c.session(), nil)
	})
}

func TestIdleSessionsExpire(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		busy, idle := srv.admin(), srv.as(bob)
		idleKey := idle.session().Key
		srv.wait(idleLimit - time.Second)
		sameSet(t, "sessionList just before", busy.sessionKeys(), []string{busy.session().Key, idleKey})

		srv.wait(2 * time.Second)
		granted, err := busy.sessionHas(idleKey, srv.ref(web), systemRead)
		must(t, err)
		equal(t, "the expired session's privilege", granted, []bool{false})
		sameSet(t, "sessionList just after", busy.sessionKeys(), []string{busy.session().Key})
		faults(t, "the idle session's call", idle.ping(), notLoggedIn)
	})
}

func TestASessionDoesNotPassToANewUserOfTheSameName(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		old := srv.as(bob)
		srv.update(func(tx *authz.Tx) error { return tx.RemoveAccount(authz.User(bob)) })
		srv.update(func(tx *authz.Tx) error { return tx.AddAccount(authz.User(bob)) })
		must(t, srv.admin().set(bobOnWeb))
		faults(t, "the removed user's call", old.ping(), notLoggedIn)
	})
}

func TestSessionListNeedsTerminateSessionOnTheRoot(t *testing.T) {
	eachServer(t, site(user(alice, root, sessionKeeper).only(), user(bob, east, adminRole)), func(t *testing.T, srv *server) {
		keeper, other := srv.as(alice), srv.as(bob)
		srv.stranger()
		sameSet(t, "sessionList", keeper.sessionKeys(), []string{keeper.session().Key, other.session().Key})
		other.withheld(*other.ServiceContent.SessionManager, "sessionList", root, terminateSession)
	})
}

func TestTerminateSessionStopsAtTheFirstFailure(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin, first, second := srv.admin(), srv.as(bob), srv.as(bob)
		faults(t, "an unknown key", admin.terminate(first.session().Key, "no-such-key", second.session().Key), notFound)
		faults(t, "the session before it", first.ping(), notLoggedIn)
		must(t, second.ping())

		faults(t, "the caller's own key", admin.terminate(admin.session().Key), invalidArgument)
		must(t, admin.terminate(second.session().Key))
		sameSet(t, "sessionList", admin.sessionKeys(), []string{admin.session().Key})
	})
}

func TestALocaleIsALanguageAndPerhapsACountry(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c, admin := srv.stranger(), srv.admin()
		manager := *c.ServiceContent.SessionManager
		login := func(locale string) error {
			return errorOf(methods.Login(t.Context(), c, &types.Login{This: manager, UserName: bob, Password: "bob-secret", Locale: locale}))
		}
		for given, want := range map[string]string{"": "en", "de": "de", "fr_CA": "fr_CA", "zh_TW": "zh_TW"} {
			must(t, login(given))
			equal(t, "the locale for "+given, c.session().Locale, want)
		}
		key := c.session().Key
		for _, locale := range []string{"english", "e", "xx", "en_", "en_USA", "en_ZZ", "12", "en_US.UTF-8"} {
			faults(t, "Login with "+locale, login(locale), types.InvalidLocale{})
			faults(t, "ImpersonateUser with "+locale, errorOf(methods.ImpersonateUser(t.Context(), admin,
				&types.ImpersonateUser{This: manager, UserName: bob, Locale: locale})), types.InvalidLocale{})
		}
		equal(t, "the session after the refusals", c.session().Key, key)
	})
}

func TestOnlyAUserWithASessionCanBeImpersonated(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin := srv.admin()
		impersonate := func() error { return admin.SessionManager.ImpersonateUser(t.Context(), bob) }
		faults(t, "before the login", impersonate(), types.InvalidLogin{})
		must(t, srv.as(bob).SessionManager.Logout(t.Context()))
		faults(t, "after the logout", impersonate(), types.InvalidLogin{})
		srv.as(bob)
		must(t, impersonate())
		equal(t, "the session's user", admin.session().UserName, bob)
	})
}
