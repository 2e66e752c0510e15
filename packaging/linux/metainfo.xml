<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>@@identifier</id>
  <name>mcdesk</name>
  <summary>Workbench for Monte Carlo integration</summary>
  <developer_name>@@authors</developer_name>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT</project_license>
  <description>
    <p>
      Type an integral as it stands on the blackboard, or build it by point and click, press Run,
      and watch the estimate converge inside its error bar.
    </p>
    <p>
      It has the textbook methods, warnings for error bars that should not be believed, and a
      course of lessons. It never uses the network.
    </p>
  </description>
  <launchable type="desktop-id">mcdesk.desktop</launchable>
  <provides>
    <binary>mcdesk</binary>
  </provides>
  <content_rating type="oars-1.1"/>
  <releases>
    <release version="@@version" date="@@date"/>
  </releases>
</component>
