<!-- A small cavity, as a Teuchos parameter list. -->
<ParameterList name="Lysis">
  <ParameterList name="Problem">
    <Parameter name="Name" type="string" value="cavity"/>
    <Parameter name="Mesh" type="int" value="65"/>
    <Parameter name="Reynolds" type="double" value="1000"/>
  </ParameterList>
</ParameterList>
