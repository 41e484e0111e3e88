<!-- A fault tree in Open-PSA: three repaired pumps, two tested valves and a power supply. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no_cooling">
      <label>No cooling on demand</label>
      <or><gate name="no_pump"/><gate name="no_valve"/><basic-event name="power"/></or>
    </define-gate>
    <define-gate name="no_pump">
      <and><basic-event name="pump_A"/><basic-event name="pump_B"/><basic-event name="pump_C"/></and>
    </define-gate>
    <define-gate name="no_valve">
      <and><basic-event name="valve_A"/><basic-event name="valve_B"/></and>
    </define-gate>
  </define-fault-tree>

  <model-data>
    <define-parameter name="pump_rate">
      <lognormal-deviate><float value="5e-4"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-parameter name="mttr" unit="hours"><float value="72"/></define-parameter>
    <define-parameter name="T1" unit="hours"><float value="4380"/></define-parameter>
    <define-parameter name="pump">
      <GLM>
        <float value="0"/><parameter name="pump_rate"/><div><int value="1"/><parameter name="mttr"/></div>
        <system-mission-time/>
      </GLM>
    </define-parameter>
    <define-parameter name="valve">
      <periodic-test><float value="2e-6"/><parameter name="T1"/><parameter name="T1"/><system-mission-time/></periodic-test>
    </define-parameter>

    <define-basic-event name="pump_A"><parameter name="pump"/></define-basic-event>
    <define-basic-event name="pump_B"><parameter name="pump"/></define-basic-event>
    <define-basic-event name="pump_C"><parameter name="pump"/></define-basic-event>
    <define-basic-event name="valve_A"><parameter name="valve"/></define-basic-event>
    <define-basic-event name="valve_B"><parameter name="valve"/></define-basic-event>
    <define-basic-event name="power">
      <GLM><float value="0"/><float value="1e-6"/><float value="0.125"/><system-mission-time/></GLM>
    </define-basic-event>
  </model-data>
</opsa-mef>
