package main

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// leadsElsewhere picks the variables with which a client would log in otherwise, or go through a proxy.
func leadsElsewhere(entry string) bool {
	return slices.ContainsFunc([]string{"GOVC_LOGIN_TOKEN", "GOVC_CERTIFICATE", "GOVC_PRIVATE_KEY", "GOVC_TLS_", "VMWARE_PROXY_"},
		func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
}

func homeEntry(home string) string { return "GOVMOMI_HOME=" + home }

func clientEnv(endpoint *url.URL, login *url.Userinfo, home string) []string {
	user := login.Username()
	password, _ := login.Password()
	return []string{
		"GOVC_URL=" + endpoint.String(), "GOVC_USERNAME=" + user, "GOVC_PASSWORD=" + govcSecret(password, home), "GOVC_INSECURE=true", homeEntry(home),
		"VSPHERE_SERVER=" + endpoint.Host, "VSPHERE_USER=" + user, "VSPHERE_USERNAME=" + user, "VSPHERE_PASSWORD=" + password,
		"VSPHERE_ALLOW_UNVERIFIED_SSL=true",
		"VMWARE_HOST=" + endpoint.Hostname(), "VMWARE_PORT=" + endpoint.Port(), "VMWARE_USER=" + user, "VMWARE_PASSWORD=" + password,
		"VMWARE_VALIDATE_CERTS=false",
	}
}

// govcSecret spells a password for govc, which reads the file of that name if there is
// one. The built-in password is also the name of this program.
func govcSecret(password, home string) string {
	file := filepath.Join(home, "password")
	if _, err := os.Stat(password); err == nil && os.WriteFile(file, []byte(password), 0o600) == nil {
		return file
	}
	return password
}
