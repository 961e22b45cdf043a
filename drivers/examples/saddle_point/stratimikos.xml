<ParameterList name="Stratimikos">
  <Parameter name="Linear Solver Type" type="string" value="Belos"/>
  <Parameter name="Preconditioner Type" type="string" value="Teko"/>
  <ParameterList name="Linear Solver Types">
    <ParameterList name="Belos">
      <Parameter name="Solver Type" type="string" value="Pseudo Block GMRES"/>
      <ParameterList name="VerboseObject">
        <Parameter name="Verbosity Level" type="string" value="none"/>
      </ParameterList>
    </ParameterList>
  </ParameterList>
  <ParameterList name="Preconditioner Types">
    <ParameterList name="Teko">
      <Parameter name="Inverse Type" type="string" value="SIMPLE"/>
      <ParameterList name="Inverse Factory Library">
        <ParameterList name="SIMPLE">
          <Parameter name="Type" type="string" value="NS SIMPLE"/>
          <Parameter name="Inverse Type" type="string" value="ILU"/>
        </ParameterList>
        <ParameterList name="ILU">
          <Parameter name="Type" type="string" value="Ifpack2"/>
          <Parameter name="Prec Type" type="string" value="RILUK"/>
          <ParameterList name="Ifpack2 Settings">
            <Parameter name="fact: iluk level-of-fill" type="int" value="2"/>
          </ParameterList>
        </ParameterList>
      </ParameterList>
    </ParameterList>
  </ParameterList>
</ParameterList>
