tandem_embed(system_schema "${PROJECT_SOURCE_DIR}/model/system/system.schema.json")

# The starting points of `tandem new` are examples, and so are tested as such.
set(examples "${PROJECT_SOURCE_DIR}/examples")
tandem_embed(devs_system "${examples}/first-system/system.toml")
tandem_embed(systemc_system "${examples}/thermostat/system.toml")
tandem_embed(systemc_relay "${examples}/thermostat/relay.h")
tandem_embed(python_system "${examples}/python-controller/system.toml")
tandem_embed(python_controller "${examples}/python-controller/controller.py")
