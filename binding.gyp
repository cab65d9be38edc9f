{
  "variables": {
    "strict%": 0,
    "base_flags": ["-std=c11", "-fvisibility=hidden", "-Wall", "-Wextra"],
  },
  "targets": [
    {
      "target_name": "flintwork",
      "sources": [
        "addon/answer.c",
        "addon/body.c",
        "addon/bytes.c",
        "addon/catalog.c",
        "addon/channel.c",
        "addon/commands.c",
        "addon/conditions.c",
        "addon/connection.c",
        "addon/entity_tag.c",
        "addon/entry.c",
        "addon/hash.c",
        "addon/head.c",
        "addon/input.c",
        "addon/js.c",
        "addon/listener.c",
        "addon/module.c",
        "addon/output.c",
        "addon/server.c",
        "addon/server_bindings.c",
        "addon/slots.c",
        "addon/store.c",
        "addon/store_bindings.c",
        "addon/subjects.c",
        "addon/table.c",
      ],
      # libuv's header needs POSIX types that plain C11 hides.
      "defines": ["NAPI_VERSION=8", "_GNU_SOURCE", "_DARWIN_C_SOURCE"],
      "cflags": ["<@(base_flags)"],
      "xcode_settings": {"OTHER_CFLAGS": ["<@(base_flags)"]},
      "conditions": [
        ["strict==1", {"cflags": ["-Werror"], "xcode_settings": {"OTHER_CFLAGS": ["-Werror"]}}],
      ],
    },
  ],
}
