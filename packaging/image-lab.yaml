# The image's lab: the administrator and the default inventory. The demo lab will not do,
# since its users have a published password and the image listens beyond loopback.
users:
  - {name: administrator@vsphere.local} # its password comes from VAUTHZ_PASSWORD
