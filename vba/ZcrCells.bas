Attribute VB_Name = "ZcrCells"
' What the worksheet functions share: the call to Python, real errors, and their messages.
Option Explicit
Option Private Module

Private Const FEW_CELLS As Double = 5000
Private Const ERROR_SPILL As Long = 2045

Private mMessages As Collection   ' by the address of the cell that failed
Private mLatest As String

' A failure is a real #VALUE!, because SUM would skip a message and show a wrong total.
Public Function NumbersFrom(ByVal procedure As String, ByVal arguments As Variant) As Variant
    On Error GoTo failed
    NumbersFrom = WithErrors(Called(procedure, arguments))
    Exit Function
failed:
    Keep Explained(Err.Number, Err.Description), 0
    NumbersFrom = CVErr(xlErrValue)
End Function

' A failure shows its message in the cell.
Public Function TextFrom(ByVal procedure As String, ByVal arguments As Variant) As Variant
    On Error GoTo failed
    TextFrom = Called(procedure, arguments)
    Exit Function
failed:
    Keep Explained(Err.Number, Err.Description), 0
    TextFrom = ZCR_MARK & mLatest
End Function

' The message behind a cell's error, or "" if it has none. With no cell, the latest message.
Public Function MessageFor(Optional ByVal target As Variant) As String
    Dim cell As Range
    If IsMissing(target) Then
        Application.Volatile
        MessageFor = mLatest
    ElseIf Not IsObject(target) Then
        MessageFor = "Give ZcrWhy the cell that shows the error, such as ZcrWhy(B4)."
    Else
        Set cell = target.Cells(1, 1)
        If IsError(cell.Value) Then
            MessageFor = ErrorMessage(cell)
        Else
            MessageFor = RefusalIn(cell.Value)
        End If
    End If
End Function

' A large range, such as whole columns, is halved for as long as that drops only empty cells.
Public Function Trimmed(ByVal block As Range) As Range
    Dim filled As Double, down As Long, across As Long
    If block.Areas.Count > 1 Then
        Err.Raise ZCR_REFUSED, "ZCR", "The range " & block.Address & _
            " is in several pieces. Give one rectangle of cells."
    End If
    down = block.Rows.Count
    across = block.Columns.Count
    If CDbl(down) * across > FEW_CELLS Then
        filled = FilledIn(block, down, across)
        Do While down > 2 And FilledIn(block, Half(down), across) = filled
            down = Half(down)
        Loop
        Do While across > 2 And FilledIn(block, down, Half(across)) = filled
            across = Half(across)
        Loop
    End If
    Set Trimmed = block.Resize(down, across)
End Function

Private Function FilledIn(ByVal block As Range, ByVal down As Long, ByVal across As Long) As Double
    FilledIn = Application.WorksheetFunction.CountA(block.Resize(down, across))
End Function

Private Function Half(ByVal size As Long) As Long
    Half = (size + 1) \ 2
End Function

' No workbook is passed: xlwings would run code from any of its sheets named *.py.
Private Function Called(ByVal procedure As String, ByVal arguments As Variant) As Variant
    Dim i As Long
    For i = LBound(arguments) To UBound(arguments)
        If IsObject(arguments(i)) Then Set arguments(i) = Trimmed(arguments(i))
    Next i
    Called = UnlessRefused(XLPy.CallUDF("zcr_xl.excel.bridge", procedure, arguments))
End Function

' In a column of prices, one bad trade is an error and the others stand.
Private Function WithErrors(ByVal result As Variant) As Variant
    Dim i As Long, message As String
    If IsColumn(result) Then
        For i = LBound(result, 1) To UBound(result, 1)
            message = RefusalIn(result(i, LBound(result, 2)))
            If message <> "" Then
                Keep message, i - LBound(result, 1)
                result(i, LBound(result, 2)) = CVErr(xlErrValue)
            End If
        Next i
    End If
    WithErrors = result
End Function

Private Function IsColumn(ByRef result As Variant) As Boolean
    If Not IsArray(result) Then Exit Function
    On Error Resume Next   ' a single row has no second dimension
    IsColumn = (LBound(result, 2) = UBound(result, 2))
End Function

Private Sub Keep(ByVal message As String, ByVal rowsDown As Long)
    Dim key As String
    mLatest = message
    If mMessages Is Nothing Then Set mMessages = New Collection
    On Error Resume Next   ' a macro has no calling cell, and a first failure has no old message
    key = KeyOf(Application.Caller.Offset(rowsDown, 0))
    If key = "" Then Exit Sub
    mMessages.Remove key
    mMessages.Add message, key
End Sub

Private Function Kept(ByVal cell As Range) As String
    On Error Resume Next   ' nothing is kept for this cell
    Kept = mMessages.Item(KeyOf(cell))
    If Kept = "" Then Kept = mMessages.Item(KeyOf(cell.CurrentArray))
End Function

Private Function KeyOf(ByVal block As Range) As String
    KeyOf = block.Worksheet.Parent.Name & "!" & block.Worksheet.Name & "!" & _
        block.Row & "," & block.Column
End Function

Private Function ErrorMessage(ByVal cell As Range) As String
    Select Case CStr(cell.Value)
        Case CStr(CVErr(ERROR_SPILL))
            ErrorMessage = "The result needs more room. Clear the cells below and to the right."
        Case CStr(CVErr(xlErrName))
            ErrorMessage = "Excel does not know a name in this formula. Check its spelling, " & _
                "and press Recalculate on the ZCR tab to mend the link to the add-in."
        Case CStr(CVErr(xlErrValue))
            ErrorMessage = Kept(cell)
    End Select
    If ErrorMessage <> "" Then Exit Function
    ErrorMessage = "No ZCR message is kept for this cell; its error may come from another."
    If mLatest <> "" Then ErrorMessage = ErrorMessage & " The latest was: " & mLatest
End Function
