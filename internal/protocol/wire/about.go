package wire

import (
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

// About is how the server introduces itself unless an API version is set.
var About = AboutVersion(types.AboutInfo{
	Name:          "VMware vCenter Server", // clients branch on this
	Vendor:        "vauthz",
	LocaleVersion: "INTL",
	LocaleBuild:   "000",
	OsType:        "linux-x64",
	ProductLineId: "vpx",
	ApiType:       "VirtualCenter",
	InstanceUuid:  "76617574-687a-4000-8000-000000000001",

	LicenseProductName: "VMware VirtualCenter Server",
}, authz.VSphere8)

// releases has the release of vCenter that stands for each version.
var releases = map[authz.APIVersion]struct{ version, build string }{
	authz.VSphere7: {"7.0.3", "23788036"},
	authz.VSphere8: {"8.0.3", "24022515"},
	authz.VSphere9: {"9.0.0", "24755230"},
}

// AboutVersion returns about with the numbers of a version. The zero version changes nothing.
func AboutVersion(about types.AboutInfo, v authz.APIVersion) types.AboutInfo {
	release, known := releases[v]
	if !known {
		return about
	}
	if about.FullName == "" {
		about.FullName = "vauthz, emulating VMware vCenter Server " + release.version
	} else {
		about.FullName = strings.NewReplacer(about.Version, release.version, about.Build, release.build).Replace(about.FullName)
	}
	about.Version, about.Build, about.ApiVersion, about.LicenseProductVersion = release.version, release.build, release.version+".0", string(v)
	return about
}

// Newest returns the latest members that a server of a version knows. The zero version knows all.
func Newest(v authz.APIVersion) Version {
	release, known := releases[v]
	if !known {
		return Latest
	}
	newest, _ := ParseVersion(release.version)
	return newest
}
