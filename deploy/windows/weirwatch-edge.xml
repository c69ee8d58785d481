<!-- For WinSW 2, whose program goes beside this file under the name weirwatch-edge.exe. -->
<service>
  <id>weirwatchedge</id>
  <name>weirwatch station</name>
  <description>Counts fish from this station's devices, and reports to the server.</description>
  <executable>%BASE%\venv\Scripts\weirwatch.exe</executable>
  <arguments>edge run --config "%BASE%\weirwatch.toml"</arguments>
  <workingdirectory>%BASE%</workingdirectory>
  <env name="PYTHONUTF8" value="1"/>
  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="10 sec"/>
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <stoptimeout>30 sec</stoptimeout>
  <!-- Only what went wrong at the start. The agent keeps its own log, data\agent.log. -->
  <log mode="roll-by-size">
    <sizeThreshold>1024</sizeThreshold>
    <keepFiles>2</keepFiles>
  </log>
</service>
